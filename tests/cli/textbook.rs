//! The method as a course teaches it.

use crate::support::*;

#[test]
fn the_transform_has_the_books_sign_and_padding() {
    let folder = Folder::new();
    for backend in backends() {
        let values = |arguments: &str| folder.values(&format!("{arguments} --sign plus --backend {backend}"));
        assert_close(&values("fft x^3-2x^2+4x+3"), &[(6.0, 0.0), (5.0, 3.0), (-4.0, 0.0), (5.0, -3.0)]);
        assert_close(&values("ifft 6,5+3i,-4,5-3i"), &[(3.0, 0.0), (4.0, 0.0), (-2.0, 0.0), (1.0, 0.0)]);
        assert_close(&values("fft x --len 4"), &[(1.0, 0.0), (0.0, 1.0), (-1.0, 0.0), (0.0, -1.0)]);
    }
    assert_eq!(folder.text("fft x --len 4 --mod 17"), "1 13 16 4");
    assert_eq!(folder.text("interpolate 1,i,-1,-i 6,5+3i,-4,5-3i"), "3+0i 4+0i -2+0i 1+0i");
    folder.write("two", npy_of_shape("<f8", "2, 2", &[0.0, 1.0, 1.0, 0.0]));
    assert_eq!(folder.text("fft two --len 4 --sign plus --axis 1"), "1+0i 0+1i -1+0i 0-1i 1+0i 1+0i 1+0i 1+0i");
    folder.assert_fails("fft 1,2,3 --len 2", 2, "would drop");
    folder.assert_fails("fft 1,2 --sign plus --mod 17", 2, "--sign");
}

#[test]
fn the_demo_shows_each_step() {
    for backend in backends() {
        let arguments = format!("demo 4x^3+5x+7 2x^7-x^6-4x^3+2 --backend {backend} --schedule per-stage");
        let words = Vec::from_iter(Folder::new().text(&arguments).split_whitespace().map(String::from)).join(" ");
        // The values at 1, at i and at -1.
        for part in [
            "so 16 points",
            " 0 16 -1 -16 ",
            " 4 7+1i 3+2i 19+17i ",
            " 8 -2 3 -6 ",
            "is 8x^10-4x^9+10x^8+9x^7-23x^6-20x^4-20x^3+10x+14",
        ] {
            assert!(words.contains(part), "{part}: {words}");
        }
        assert_eq!(words.contains("the cpu back end"), *backend == "cpu", "{words}");
    }
    Folder::new().assert_fails("demo x^100 x", 2, "use mul");
}
