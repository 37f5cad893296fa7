//! Links the gf2x that `run` has built.

fn main() {
    println!("cargo::rerun-if-env-changed=GF2X_DIR");
    if let Ok(folder) = std::env::var("GF2X_DIR") {
        println!("cargo::rustc-link-search={folder}/lib");
    }
    println!("cargo::rustc-link-lib=gf2x");
}
