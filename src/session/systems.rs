//! The certificates of two transition systems before the kernel.

use std::sync::Arc;

use super::certificates::{Checking, verify};
use crate::lts::theory::{Translation, subject};
use crate::lts::{self, Aut};
use crate::spec::Spec;
use crate::syntax::{Diagnostic, Source};

/// Has the kernel check a certificate that a comparison has just made.
pub fn confirm(
    translation: &Translation<'_>,
    certificate: String,
    checking: Checking,
) -> Result<String, Diagnostic> {
    let source = Source::from_string("<certificate>", certificate);
    verify(&translation.specification()?, &source, checking).1?;
    Ok(Source::into_string(source))
}

/// The definitions against which a certificate about two files is to be checked.
///
/// The steps of a certificate of linc 0.1.0 may fit only the labels as that release read them. It gets
/// those labels if its statement is true of today's: the files are compared again, and the kernel must
/// accept a new derivation of the same statement.
pub fn definitions(
    files: [&Aut; 2],
    certificate: &Arc<Source>,
    checking: Checking,
) -> Result<Spec, Diagnostic> {
    let subject = subject(certificate)?;
    let translation = Translation::new(files, &subject.hidden);
    let spec = translation.specification()?;
    let (Some(equivalence), Some(former)) = (subject.equivalence, translation.former()) else {
        return Ok(spec);
    };
    let (Some(claimed), Err(_)) = verify(&spec, certificate, checking) else { return Ok(spec) };
    let former = former.specification()?;
    if verify(&former, certificate, checking).1.is_err() {
        return Ok(spec);
    }
    let union = translation.union();
    let comparison = lts::compare(&union, &translation.labels, equivalence, &mut |_| {})?;
    let fresh = Source::from_string("<certificate>", comparison.certificate.unwrap_or_default());
    Ok(match verify(&spec, &fresh, checking) {
        (Some(derived), Ok(_)) if derived.normal() == claimed.normal() => former,
        _ => spec,
    })
}
