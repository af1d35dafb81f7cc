//! The connection with one other process, as timely sees it.
//!
//! Timely trusts what it reads, and panics at any error. So each record on a line has a MAC, and a link gives
//! timely only whole messages that the other process has written. An error goes to the [`Board`], and looks to
//! timely like the proper end of the stream.

use std::io::{self, BufReader, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use hmac::Mac;
use timely::communication::allocator::zero_copy::stream::Stream;
use timely::communication::networking::MessageHeader;

use super::assembly::Line;
use super::board::Board;
use super::handshake::Key;
use crate::syntax::{Diagnostic, Fault};

/// A record has four bytes for the length of its data, at most so many of data, and so many of its MAC.
const LONGEST: usize = 1 << 16;
const TAG: usize = 16;
/// The header that ends a stream of timely.
const END: [u8; size_of::<[u64; 6]>()] = [0; size_of::<[u64; 6]>()];

/// Timely has one thread write to a link, and another read from a clone of it.
#[derive(Clone)]
pub struct Link(Arc<Halves>);

struct Halves {
    /// The name of the other process.
    name: String,
    board: Arc<Board>,
    silence: Duration,
    /// There is none after an error, which the other process finds for itself.
    writer: Mutex<Option<Records<TcpStream>>>,
    reader: Mutex<Reader>,
}

/// One direction. The MAC of a record covers its number, so that none can be dropped or repeated.
struct Records<S> {
    stream: S,
    key: Box<Key>,
    count: u64,
}

struct Reader {
    records: Records<BufReader<TcpStream>>,
    bytes: Vec<u8>,
    /// How many of those timely has got, and how many make whole messages.
    given: usize,
    whole: usize,
    has_ended: bool,
}

impl<S> Records<S> {
    fn new(stream: S, key: Box<Key>) -> Records<S> {
        Records { stream, key, count: 0 }
    }

    fn next_mac(&mut self, data: &[u8]) -> Key {
        self.count += 1;
        (*self.key).clone().chain_update(self.count.to_le_bytes()).chain_update(data)
    }

    /// Gives the bytes that it has written.
    fn write(&mut self, data: &[u8]) -> io::Result<usize>
    where
        S: Write,
    {
        let tag = self.next_mac(data).finalize().into_bytes();
        let record = [&(data.len() as u32).to_le_bytes(), data, &tag[..TAG]].concat();
        self.stream.write_all(&record).map(|()| record.len())
    }

    /// Adds the data of the next record to `bytes`, and gives the bytes that it has read.
    fn read(&mut self, bytes: &mut Vec<u8>) -> io::Result<usize>
    where
        S: Read,
    {
        let (start, mut length, mut tag) = (bytes.len(), [0; 4], [0; TAG]);
        self.stream.read_exact(&mut length)?;
        let length = Some(u32::from_le_bytes(length) as usize).filter(|&it| it <= LONGEST);
        bytes.resize(start + length.ok_or(ErrorKind::InvalidData)?, 0);
        self.stream.read_exact(&mut bytes[start..])?;
        self.stream.read_exact(&mut tag)?;
        self.next_mac(&bytes[start..])
            .verify_truncated_left(&tag)
            .or(Err(ErrorKind::InvalidData))?;
        Ok(4 + bytes.len() - start + TAG)
    }
}

impl Reader {
    /// Reads one more record, and gives its size.
    fn fetch(&mut self) -> io::Result<usize> {
        self.bytes.drain(..self.given);
        (self.given, self.whole) = (0, 0);
        let size = self.records.read(&mut self.bytes)?;
        while !self.has_ended
            && let Some(header) = MessageHeader::try_read(&self.bytes[self.whole..])
        {
            self.whole += header.required_bytes();
            self.has_ended = header.length == 0;
        }
        Ok(size)
    }
}

impl Link {
    /// The other process counts as lost after so long a `silence`.
    pub fn new(
        name: String,
        [(outgoing, sending), (incoming, receiving)]: [Line; 2],
        board: Arc<Board>,
        silence: Duration,
    ) -> io::Result<Link> {
        outgoing.set_nonblocking(false)?;
        outgoing.set_write_timeout(None)?;
        incoming.set_read_timeout(Some(silence))?;
        let records = Records::new(BufReader::new(incoming), receiving);
        let reader = Reader { records, bytes: Vec::new(), given: 0, whole: 0, has_ended: false };
        let writer = Mutex::new(Some(Records::new(outgoing, sending)));
        Ok(Link(Arc::new(Halves { name, board, silence, writer, reader: Mutex::new(reader) })))
    }

    fn report(&self, error: &io::Error) {
        let Halves { name, board, silence, .. } = &*self.0;
        let cause = match error.kind() {
            ErrorKind::WouldBlock | ErrorKind::TimedOut => {
                format!("it has not answered for {} s", silence.as_secs_f64())
            }
            ErrorKind::UnexpectedEof => "its connection has closed".to_owned(),
            ErrorKind::InvalidData => "what came from it was damaged on the way".to_owned(),
            _ => error.to_string(),
        };
        board.fail(Diagnostic::new(Fault::File, format!("{name} is lost: {cause}")));
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Read for Link {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let reader = &mut *lock(&self.0.reader);
        while reader.given == reader.whole && !reader.has_ended {
            match reader.fetch() {
                Ok(size) => _ = self.0.board.received.fetch_add(size as u64, Relaxed),
                Err(error) => {
                    self.report(&error);
                    (reader.bytes, reader.whole, reader.has_ended) = (END.into(), END.len(), true);
                }
            }
        }
        let length = (&reader.bytes[reader.given..reader.whole]).read(buffer)?;
        reader.given += length;
        Ok(length)
    }
}

impl Write for Link {
    fn write(&mut self, data: &[u8]) -> io::Result<usize> {
        let (data, mut writer) = (&data[..data.len().min(LONGEST)], lock(&self.0.writer));
        match writer.as_mut().map(|it| it.write(data)) {
            Some(Ok(size)) => _ = self.0.board.sent.fetch_add(size as u64, Relaxed),
            _ => *writer = None,
        }
        Ok(data.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream for Link {
    fn try_clone(&self) -> io::Result<Link> {
        Ok(self.clone())
    }

    fn set_nonblocking(&self, _: bool) -> io::Result<()> {
        Ok(())
    }

    /// Timely only ever ends its writing.
    fn shutdown(&self, _: Shutdown) -> io::Result<()> {
        *lock(&self.0.writer) = None;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::super::handshake::key;
    use super::*;

    fn read_all(stream: &[u8], records: usize) -> io::Result<Vec<u8>> {
        let (mut reader, mut bytes) = (Records::new(stream, Box::new(key(b"k"))), Vec::new());
        (0..records).try_for_each(|_| reader.read(&mut bytes).map(drop)).map(|()| bytes)
    }

    #[test]
    fn a_record_that_is_changed_or_out_of_place_is_refused() {
        let mut writer = Records::new(Vec::new(), Box::new(key(b"k")));
        let first = writer.write(b"one").unwrap();
        writer.write(b"two").unwrap();
        let stream = writer.stream;
        assert_eq!(read_all(&stream, 2).unwrap(), b"onetwo");
        assert!(read_all(&stream[first..], 1).is_err());
        for place in 0..stream.len() {
            let mut damaged = stream.clone();
            damaged[place] ^= 1;
            assert!(read_all(&damaged, 2).is_err(), "byte {place}");
        }
    }
}
