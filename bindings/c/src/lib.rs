//! The C interface. The comments on its public items become those of `include/vcycle.h`.

// One contract holds for every function, and stands at the top of the header.
#![allow(clippy::missing_safety_doc)]

mod boundary;
mod given;
mod matrix;
mod mesh;
mod near_null;
mod operator;
mod options;
mod ranks;
mod report;
mod solver;
mod values;

use std::ffi::c_char;

/// The version of the library that is running, such as "1.2.0".
#[unsafe(no_mangle)]
pub extern "C" fn vcycle_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

#[cfg(test)]
mod tests {
    /// `VCYCLE_WRITE=1` makes this test write the header.
    #[test]
    fn the_header_is_what_cbindgen_writes() {
        let mut config = cbindgen::Config::from_file("cbindgen.toml").unwrap();
        config.after_includes = Some(format!(
            "\n/* The version of this header. */\n\
             #define VCYCLE_VERSION_MAJOR {}\n\
             #define VCYCLE_VERSION_MINOR {}\n\
             #define VCYCLE_VERSION_PATCH {}",
            env!("CARGO_PKG_VERSION_MAJOR"),
            env!("CARGO_PKG_VERSION_MINOR"),
            env!("CARGO_PKG_VERSION_PATCH"),
        ));
        let header = cbindgen::Builder::new().with_config(config).with_src("src/lib.rs").generate();
        let mut text = Vec::new();
        header.unwrap().write(&mut text);
        if std::env::var_os("VCYCLE_WRITE").is_some() {
            std::fs::write("include/vcycle.h", &text).unwrap();
        }
        assert!(std::fs::read("include/vcycle.h").unwrap() == text, "the header is out of date");
    }
}
