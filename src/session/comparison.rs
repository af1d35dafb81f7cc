//! Comparing two transition systems, and the certificates of that before the kernel.

use std::num::NonZeroUsize;
use std::sync::Arc;

use super::certificates::{Checking, verify};
use super::systems::{Aut, Size, hiding, unmatched, warning};
use super::{Session, Text};
use crate::lts::theory::{Translation, subject};
use crate::lts::{self, Equivalence, Labels, Union};
use crate::spec::Spec;
use crate::syntax::{Diagnostic, Fault, Source};

/// Two transition systems, ready to be compared.
pub struct Pair {
    union: Union,
    labels: Labels,
    /// Kept only for a certificate.
    files: Vec<lts::Aut>,
    warnings: Vec<Diagnostic>,
}

impl Pair {
    /// The reachable parts of two files. `hidden` is as for [`System::new`](super::systems::System::new).
    pub fn new(first: Aut, second: Aut, hidden: &[&str]) -> Pair {
        Pair::join([first, second], hidden, false)
    }

    /// Like [`Self::new`], for a comparison with a certificate, which takes more time and memory.
    pub fn certifying(first: Aut, second: Aut, hidden: &[&str]) -> Pair {
        Pair::join([first, second], hidden, true)
    }

    fn join(both: [Aut; 2], hidden: &[&str], certifying: bool) -> Pair {
        let (mut union, mut labels) = (Union::new(certifying), hiding(hidden));
        let (mut files, mut warnings) = (Vec::new(), Vec::new());
        if let [Some(first), Some(second)] = both.each_ref().map(|it| it.file.encoding())
            && first != second
        {
            let message = format!("the first file is read as {first}, and the second as {second}");
            warnings.push(warning(message));
        }
        for Aut { file, .. } in both {
            union.add(&file, &labels.of(&file));
            files.extend(certifying.then_some(file));
        }
        warnings.extend(unmatched(&labels));
        Pair { union, labels, files, warnings }
    }

    /// About encodings that differ, and about hidden names that match no label.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The size of both systems together.
    pub fn size(&self) -> Size {
        Size::of(&self.union.system)
    }

    /// Decides whether the initial states are related. The formula and the certificate can take far
    /// longer than the verdict, so `observer` sees what is known before each of them is sought.
    pub fn compare(
        self,
        equivalence: Equivalence,
        mut observer: impl FnMut(&Comparison),
    ) -> Result<Comparison, Diagnostic> {
        let Pair { union, labels, files, .. } = self;
        let mut observer = |so_far: &lts::Comparison| {
            observer(&Comparison { found: so_far.clone(), files: Vec::new(), hidden: Vec::new() });
        };
        let found = lts::compare(&union, &labels, equivalence, &mut observer)?;
        Ok(Comparison { found, files, hidden: labels.hidden().to_vec() })
    }
}

/// The verdict on a [`Pair`].
pub struct Comparison {
    found: lts::Comparison,
    files: Vec<lts::Aut>,
    hidden: Vec<String>,
}

impl Comparison {
    /// Whether the systems are equivalent, or for a simulation whether the second simulates the first.
    pub fn is_related(&self) -> bool {
        self.found.related
    }

    /// If they are not, a modal formula that holds of the first system and not of the second. It
    /// is left out if it takes far more work than the verdict, unless the pair came from [`Pair::certifying`].
    pub fn formula(&self) -> Option<&str> {
        self.found.formula.as_deref()
    }

    /// The text of a certificate of the verdict, once the kernel has accepted it on so many threads.
    /// It is an error unless the pair came from [`Pair::certifying`].
    pub fn into_certificate(self, jobs: NonZeroUsize) -> Result<String, Diagnostic> {
        let (Some(text), [left, right]) = (self.found.certificate, &self.files[..]) else {
            let message = "the systems were compared without a certificate";
            return Err(Diagnostic::new(Fault::Refused, message));
        };
        confirm(&Translation::new([left, right], &self.hidden), text, Checking::with(jobs))
    }
}

impl Session {
    /// A new session with the definitions against which a certificate about two files is checked.
    pub fn for_systems(
        first: &Aut,
        second: &Aut,
        certificate: &Text,
    ) -> Result<Session, Diagnostic> {
        let (files, checking) = ([&first.file, &second.file], Checking::with(NonZeroUsize::MIN));
        Ok(Session { spec: definitions(files, &certificate.0, checking)?, ..Session::new() })
    }
}

/// Has the kernel check a certificate that a comparison has just made.
fn confirm(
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
fn definitions(
    files: [&lts::Aut; 2],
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
