//! What crosses the boundary: pointers come in, and codes and messages go out.

use std::cell::RefCell;
use std::ffi::{CStr, CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// How a call ended. The numbers are fixed. Later versions may add causes, so compare with
/// VCYCLE_OK.
#[repr(i32)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(clippy::enum_variant_names, reason = "C has no namespaces")]
pub enum Code {
    /// It succeeded.
    VcycleOk = 0,
    /// The tolerance was not met. The best iterate is in x, and the report says why.
    VcycleNotConverged = 1,
    /// An argument was refused, and nothing has changed.
    VcycleBadInput = 2,
    /// The method could not be set up for this matrix.
    VcycleSetupFailed = 3,
    /// A fault in vcycle. The object can only be freed.
    VcycleInternalError = 4,
    /// An allocation has failed. A solver sets up again when it is next used; if this was an
    /// update, repeat it.
    VcycleOutOfMemory = 5,
    /// The cycle of vcycle_solver_precondition has overflowed, and z is zero.
    VcycleCycleOverflow = 6,
    /// Your operator has returned a failure, or a product that is not finite. x is of no use.
    VcycleOperatorFailed = 7,
}

pub struct Failure(pub Code, pub String);

pub fn bad_input(cause: impl ToString) -> Failure {
    Failure(Code::VcycleBadInput, cause.to_string())
}

pub fn out_of_memory(cause: impl ToString) -> Failure {
    Failure(Code::VcycleOutOfMemory, cause.to_string())
}

thread_local! {
    static MESSAGE: RefCell<CString> = RefCell::default();
}

pub fn c_text(text: &str) -> CString {
    CString::new(text.replace('\0', "\u{fffd}")).unwrap_or_default()
}

/// Runs the body of a function, and lets no panic out.
pub fn guarded(body: impl FnOnce() -> Result<(), Failure>) -> Code {
    vcycle::host::run_standalone(None);
    let Failure(code, message) = match catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(())) => return Code::VcycleOk,
        Ok(Err(failure)) => failure,
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let cause =
                text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no cause is known");
            Failure(Code::VcycleInternalError, format!("vcycle failed inside: {cause}"))
        }
    };
    // A thread that is ending has no place for a message.
    _ = MESSAGE.try_with(|last| last.replace(c_text(&message)));
    code
}

/// Why the last call that failed on this thread did so, in UTF-8. The text lasts until another
/// fails there. Rows and columns count from the matrix's base. The wording may change.
#[unsafe(no_mangle)]
pub extern "C" fn vcycle_last_error() -> *const c_char {
    MESSAGE.try_with(|last| last.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

/// Only for the Fortran module, when it refuses an argument itself: makes `message` the last
/// error, and returns VCYCLE_BAD_INPUT. Users compile that module, so this symbol stays for good.
///
/// cbindgen:ignore
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_fortran_refuse(message: *const c_char) -> Code {
    // SAFETY: the header's contract holds for the string.
    guarded(|| Err(bad_input(unsafe { text(message, "message") }?)))
}

pub fn given<T>(object: Option<T>, name: &str) -> Result<T, Failure> {
    object.ok_or_else(|| bad_input(format!("`{name}` is NULL")))
}

pub fn count(value: i64, name: &str) -> Result<usize, Failure> {
    let count = usize::try_from(value).ok().filter(|&count| count < isize::MAX as usize / 8);
    count.ok_or_else(|| bad_input(format!("`{name}` cannot be {value}")))
}

/// Makes an object in the caller's variable, which is NULL after a failure.
///
/// # Safety
/// `place` is null, or may be written to.
pub unsafe fn create<T>(
    place: *mut *mut T,
    name: &str,
    make: impl FnOnce() -> Result<T, Failure>,
) -> Code {
    guarded(|| {
        let place = given(std::ptr::NonNull::new(place), name)?;
        // SAFETY: the caller vouches for the place, and what it held is not read.
        let put = |object| unsafe { place.write(object) };
        put(std::ptr::null_mut());
        put(Box::into_raw(Box::new(make()?)));
        Ok(())
    })
}

/// # Safety
/// `object` is null, or came from [`create`] and is not used again.
pub unsafe fn free<T>(object: *mut T) {
    guarded(|| {
        // SAFETY: `create` made it from a box.
        drop((!object.is_null()).then(|| unsafe { Box::from_raw(object) }));
        Ok(())
    });
}

/// # Safety
/// `start` is null, or points to so many elements that do not change while they are borrowed.
pub unsafe fn array<'a, T>(start: *const T, length: usize, name: &str) -> Result<&'a [T], Failure> {
    if length == 0 {
        return Ok(&[]);
    } else if length > isize::MAX as usize / size_of::<T>() {
        return Err(bad_input(format!("`{name}` cannot have {length} elements")));
    } else if !given(Some(start).filter(|start| !start.is_null()), name)?.is_aligned() {
        return Err(bad_input(format!("`{name}` is not aligned for its type")));
    }
    // SAFETY: it is neither null nor misaligned, and the caller vouches for the rest.
    Ok(unsafe { std::slice::from_raw_parts(start, length) })
}

/// # Safety
/// `start` is null, or points to a NUL-terminated string.
pub unsafe fn text<'a>(start: *const c_char, name: &str) -> Result<&'a str, Failure> {
    // SAFETY: it is not null, and the caller vouches for the rest.
    let text = given((!start.is_null()).then(|| unsafe { CStr::from_ptr(start) }), name)?;
    text.to_str().map_err(|_| bad_input(format!("`{name}` is not UTF-8")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_code_and_a_message() {
        assert_eq!(guarded(|| panic!("row {}\0", 7)), Code::VcycleInternalError);
        // SAFETY: the message lasts until the next failure.
        let message = unsafe { text(vcycle_last_error(), "message") };
        assert_eq!(message.ok(), Some("vcycle failed inside: row 7\u{fffd}"));
    }
}
