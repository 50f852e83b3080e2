//! Options.

use std::ffi::c_char;

use vcycle::{Complex64, ComplexDenseMatrix, DenseMatrix, Options};

use crate::boundary::{Code, Failure, array, bad_input, count, create, free, given, guarded, text};

/// What can be chosen about a solve.
pub struct OptionsHandle(pub(crate) Options);

/// Makes the default options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_options_new(options: *mut *mut OptionsHandle) -> Code {
    // SAFETY: the header's contract holds for the place.
    unsafe { create(options, "options", || Ok(OptionsHandle(Options::default()))) }
}

/// Makes options from a TOML file, such as `vcycle tune` writes. Keys that it leaves out take
/// their defaults.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_options_from_file(
    options: *mut *mut OptionsHandle,
    path: *const c_char,
) -> Code {
    // SAFETY: the header's contract holds for the string.
    let read = || Options::from_file(unsafe { text(path, "path") }?).map_err(bad_input);
    // SAFETY: and for the place.
    unsafe { create(options, "options", || read().map(OptionsHandle)) }
}

/// Sets one option, such as "tolerance" to "1e-6" or "smoother.kind" to "ilu".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_options_set(
    options: Option<&mut OptionsHandle>,
    key: *const c_char,
    value: *const c_char,
) -> Code {
    guarded(|| {
        // SAFETY: the header's contract holds for both strings.
        let (key, value) = unsafe { (text(key, "key")?, text(value, "value")?) };
        given(options, "options")?.0.set(key, value).map_err(bad_input)
    })
}

/// Gives near-null vectors, such as rigid-body modes: `vectors` of `rows` values, one after another.
/// With 0 vectors there are none, and `values` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_options_set_nullspace(
    options: Option<&mut OptionsHandle>,
    rows: i64,
    vectors: i64,
    values: *const f64,
) -> Code {
    guarded(|| {
        // SAFETY: the header's contract holds for the array.
        let (rows, vectors, values) = unsafe { copied(rows, vectors, values) }?;
        let nullspace = DenseMatrix::from_columns(rows, vectors, values).map_err(bad_input)?;
        let options = &mut given(options, "options")?.0;
        (options.nullspace, options.complex_nullspace) = ((vectors > 0).then_some(nullspace), None);
        Ok(())
    })
}

/// As vcycle_options_set_nullspace, with complex values. Each call replaces the vectors of the other.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_options_set_complex_nullspace(
    options: Option<&mut OptionsHandle>,
    rows: i64,
    vectors: i64,
    values: *const f64,
) -> Code {
    guarded(|| {
        // SAFETY: the header's contract holds for the array.
        let (rows, vectors, values) = unsafe { copied(rows, vectors, values.cast::<Complex64>()) }?;
        let nullspace =
            ComplexDenseMatrix::from_columns(rows, vectors, values).map_err(bad_input)?;
        let options = &mut given(options, "options")?.0;
        (options.nullspace, options.complex_nullspace) = (None, (vectors > 0).then_some(nullspace));
        Ok(())
    })
}

/// The length and the number of some vectors, and a copy of their values.
///
/// # Safety
/// `values` is null, or has `rows * vectors` elements.
pub(crate) unsafe fn copied<V: Copy>(
    rows: i64,
    vectors: i64,
    values: *const V,
) -> Result<(usize, usize, Vec<V>), Failure> {
    let length = count(rows.saturating_mul(vectors), "rows * vectors")?;
    let (rows, vectors) = (count(rows, "rows")?, count(vectors, "vectors")?);
    // SAFETY: the caller vouches for the length.
    Ok((rows, vectors, unsafe { array(values, length, "values") }?.to_vec()))
}

/// Frees options, or does nothing with NULL. A solver that was made with them has its own copy.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_options_free(options: *mut OptionsHandle) {
    // SAFETY: the header's contract holds for the object.
    unsafe { free(options) }
}
