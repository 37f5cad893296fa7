//! Writes the JavaScript around a module. Unlike an installed `wasm-bindgen`, this always has the locked version.

use std::error::Error;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let [module, folder] = &arguments[..] else { return Err("usage: polymul-web-tool MODULE FOLDER".into()) };
    let mut bindgen = wasm_bindgen_cli_support::Bindgen::new();
    bindgen.input_path(module).out_name("core").web(true)?.typescript(true).remove_name_section(true);
    Ok(bindgen.generate(folder)?)
}
