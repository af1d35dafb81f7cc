//! How two processes prove to each other that they hold the same secret, without sending it.
//!
//! | From | Bytes |
//! |---|---|
//! | The listener | The greeting, and a nonce |
//! | The caller | A nonce, its [`Terms`], and a MAC of all so far |
//! | The listener | 0 if that is wrong. Else 1, its own terms, and a MAC of all so far |
//!
//! The caller goes first, so a stranger who connects gets nothing from which to guess the secret.

use std::io::{self, ErrorKind, Read, Write};

use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

pub type Key = Hmac<Sha256>;

const GREETING: &[u8; 8] = b"linc\0\0\0\x01";
/// The bytes of a nonce, of a MAC, and of the name of a version.
const LENGTH: usize = 32;

pub fn key(secret: &[u8]) -> Key {
    Key::new_from_slice(secret).expect("HMAC takes a key of any length")
}

/// What a process says of itself.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Terms {
    pub rank: usize,
    pub ranks: usize,
    pub jobs: usize,
    pub version: String,
}

impl Terms {
    const BYTES: usize = 12 + LENGTH;

    fn to_bytes(&self) -> Vec<u8> {
        let numbers = [self.rank, self.ranks, self.jobs].map(|it| (it as u32).to_le_bytes());
        let mut bytes = [numbers.as_flattened(), self.version.as_bytes()].concat();
        bytes.resize(Terms::BYTES, 0);
        bytes
    }

    fn from_bytes(bytes: &[u8; Terms::BYTES]) -> Terms {
        let number =
            |at: usize| u32::from_le_bytes(std::array::from_fn(|it| bytes[4 * at + it])) as usize;
        let version = String::from_utf8_lossy(&bytes[12..]);
        let version = version.trim_end_matches('\0').escape_debug().to_string();
        Terms { rank: number(0), ranks: number(1), jobs: number(2), version }
    }

    /// How another process differs from this one, in more than its rank.
    pub fn difference(&self, other: &Terms) -> Option<String> {
        if other.version != self.version {
            Some(format!("runs version {} of linc, not {}", other.version, self.version))
        } else if other.ranks != self.ranks {
            Some(format!("has a list of {} hosts, not {}", other.ranks, self.ranks))
        } else {
            (other.jobs != self.jobs)
                .then(|| format!("runs with `--jobs {}`, not {}", other.jobs, self.jobs))
        }
    }
}

/// How a handshake has ended.
pub enum Outcome {
    /// The other process holds the secret. The key is for what the caller sends from now on.
    Trusted(Terms, Box<Key>),
    /// It does not. If it has called, it claims to be this rank.
    Stranger(Option<usize>),
}

/// A connection, with a MAC of all that has gone over it.
struct Transcript<'s, S> {
    stream: &'s mut S,
    mac: Key,
}

impl<S: Read + Write> Transcript<'_, S> {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.mac.update(bytes);
        self.stream.write_all(bytes)
    }

    fn receive<const N: usize>(&mut self) -> io::Result<[u8; N]> {
        let mut bytes = [0; N];
        self.stream.read_exact(&mut bytes)?;
        self.mac.update(&bytes);
        Ok(bytes)
    }

    fn send_nonce(&mut self) -> io::Result<()> {
        let mut nonce = [0; LENGTH];
        getrandom::fill(&mut nonce).map_err(|error| io::Error::other(error.to_string()))?;
        self.send(&nonce)
    }

    fn sign(&mut self) -> io::Result<()> {
        self.send(&self.mac.clone().finalize().into_bytes())
    }

    fn is_signed(&mut self) -> io::Result<bool> {
        let expected = self.mac.clone();
        Ok(expected.verify_slice(&self.receive::<LENGTH>()?).is_ok())
    }

    fn trusted(self, terms: Terms) -> Outcome {
        Outcome::Trusted(terms, Box::new(key(&self.mac.finalize().into_bytes())))
    }
}

pub fn call(stream: &mut (impl Read + Write), secret: &Key, own: &Terms) -> io::Result<Outcome> {
    let mut transcript = Transcript { stream, mac: secret.clone() };
    if transcript.receive()? != *GREETING {
        return Err(io::Error::new(ErrorKind::InvalidData, "another program listens there"));
    }
    transcript.receive::<LENGTH>()?;
    transcript.send_nonce()?;
    transcript.send(&own.to_bytes())?;
    transcript.sign()?;
    if transcript.receive()? != [1] {
        return Ok(Outcome::Stranger(None));
    }
    let terms = Terms::from_bytes(&transcript.receive()?);
    Ok(if transcript.is_signed()? { transcript.trusted(terms) } else { Outcome::Stranger(None) })
}

pub fn answer(stream: &mut (impl Read + Write), secret: &Key, own: &Terms) -> io::Result<Outcome> {
    let mut transcript = Transcript { stream, mac: secret.clone() };
    transcript.send(GREETING)?;
    transcript.send_nonce()?;
    transcript.receive::<LENGTH>()?;
    let terms = Terms::from_bytes(&transcript.receive()?);
    if !transcript.is_signed()? {
        return transcript.send(&[0]).map(|()| Outcome::Stranger(Some(terms.rank)));
    }
    transcript.send(&[1])?;
    transcript.send(&own.to_bytes())?;
    transcript.sign().map(|()| transcript.trusted(terms))
}

#[cfg(all(test, unix))]
mod tests {
    use std::os::unix::net::UnixStream;

    use super::*;

    fn terms(rank: usize) -> Terms {
        Terms { rank, ranks: 2, jobs: 1, version: "1.2".to_owned() }
    }

    fn shake(secrets: [&[u8]; 2]) -> [Outcome; 2] {
        let (mut near, mut far) = UnixStream::pair().unwrap();
        std::thread::scope(|scope| {
            let listener = scope.spawn(|| answer(&mut far, &key(secrets[1]), &terms(1)).unwrap());
            [call(&mut near, &key(secrets[0]), &terms(0)).unwrap(), listener.join().unwrap()]
        })
    }

    #[test]
    fn one_secret_gives_both_the_same_key_and_a_new_one_each_time() {
        let keys = [(); 2].map(|()| match shake([b"a", b"a"]) {
            [Outcome::Trusted(listener, one), Outcome::Trusted(caller, other)] => {
                assert_eq!([caller, listener], [terms(0), terms(1)]);
                assert_eq!(one.clone().finalize(), other.finalize());
                one.finalize()
            }
            _ => panic!("the processes are strangers"),
        });
        assert_ne!(keys[0], keys[1]);
    }

    #[test]
    fn two_secrets_make_strangers() {
        assert!(matches!(
            shake([b"a", b"b"]),
            [Outcome::Stranger(None), Outcome::Stranger(Some(0))]
        ));
    }

    #[test]
    fn another_version_is_a_difference() {
        let newer = Terms { version: "1.3".to_owned(), ..terms(1) };
        assert_eq!(terms(0).difference(&terms(1)), None);
        assert_eq!(terms(0).difference(&newer).unwrap(), "runs version 1.3 of linc, not 1.2");
    }
}
