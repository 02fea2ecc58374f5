//! The messages between the gateway and a worker.
//!
//! A frame is a [`Header`], a short name and a body of JSON text. The two sides take turns, so each
//! has at most one frame on its way.

use crate::limits::{Limit, MAX_MESSAGE_BYTES};

/// The names of the frames of the kind [`Kind::Failed`] that stand for a limit.
pub(crate) const OUT_OF_MEMORY: &str = "memory";
pub(crate) const TOO_LARGE: &str = "size";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// To the worker: replaces a realm with a new one, and runs the named entry in it.
    Load,
    /// To the worker: runs the named entry. While a call is open, the run is inside that call.
    Run,
    /// To the worker: answers the innermost open call.
    Answer,
    /// From the worker: the script asks for something.
    Call,
    /// From the worker: the result of the innermost run. A new worker sends one when it is ready.
    Done,
    /// From the worker: why it cannot go on, as plain text.
    Failed,
}

pub(crate) struct Frame {
    pub kind: Kind,
    /// Which of the worker's loaded spaces is meant.
    pub realm: u8,
    pub name: String,
    pub body: String,
}

/// The part of a frame that has a fixed size.
#[derive(Clone, Copy)]
pub(crate) struct Header {
    kind: Kind,
    realm: u8,
    name_bytes: usize,
    body_bytes: usize,
}

/// Bytes that are no frame.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum BadFrame {
    TooLarge,
    Malformed,
}

impl Kind {
    const ALL: [Self; 6] =
        [Self::Load, Self::Run, Self::Answer, Self::Call, Self::Done, Self::Failed];

    /// The bytes of a frame of this kind.
    pub(crate) fn encode(self, realm: u8, name: &str, body: &str) -> Result<Vec<u8>, Limit> {
        let name_bytes = u8::try_from(name.len()).map_err(|_| Limit::Message)?;
        let body_bytes = u32::try_from(body.len()).ok().filter(|_| body.len() <= MAX_MESSAGE_BYTES);
        let body_bytes = body_bytes.ok_or(Limit::Message)?.to_le_bytes();
        Ok([&[self as u8, realm, name_bytes][..], &body_bytes, name.as_bytes(), body.as_bytes()]
            .concat())
    }
}

impl Header {
    pub(crate) const BYTES: usize = 7;

    pub(crate) fn parse(bytes: [u8; Self::BYTES]) -> Result<Self, BadFrame> {
        let [kind, realm, name_bytes, body_bytes @ ..] = bytes;
        let kind = *Kind::ALL.get(usize::from(kind)).ok_or(BadFrame::Malformed)?;
        let body_bytes = usize::try_from(u32::from_le_bytes(body_bytes)).ok();
        let body_bytes =
            body_bytes.filter(|it| *it <= MAX_MESSAGE_BYTES).ok_or(BadFrame::TooLarge)?;
        Ok(Self { kind, realm, name_bytes: name_bytes.into(), body_bytes })
    }

    /// How many bytes of the frame follow the header.
    pub(crate) fn rest_bytes(self) -> usize {
        self.name_bytes + self.body_bytes
    }

    pub(crate) fn frame(self, rest: &[u8]) -> Result<Frame, BadFrame> {
        if rest.len() != self.rest_bytes() {
            return Err(BadFrame::Malformed);
        }
        let text = |bytes| str::from_utf8(bytes).map(str::to_owned).or(Err(BadFrame::Malformed));
        let (name, body) = rest.split_at(self.name_bytes);
        Ok(Frame { kind: self.kind, realm: self.realm, name: text(name)?, body: text(body)? })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decode(bytes: &[u8]) -> Result<Frame, BadFrame> {
        let (header, rest) = bytes.split_first_chunk().unwrap();
        Header::parse(*header)?.frame(rest)
    }

    #[test]
    fn every_kind_survives_the_trip() {
        for kind in Kind::ALL {
            let frame = decode(&kind.encode(3, "find", "\"é\"").unwrap()).unwrap();
            assert_eq!(
                (frame.kind, frame.realm, &*frame.name, &*frame.body),
                (kind, 3, "find", "\"é\"")
            );
        }
    }

    #[test]
    fn what_a_broken_worker_sends_is_refused() {
        let cases: [(&[u8], _); 4] = [
            (&[9, 0, 0, 0, 0, 0, 0], BadFrame::Malformed),
            (&[4, 0, 0, 1, 0, 0, 0, 0xff], BadFrame::Malformed),
            (&[4, 0, 0, 0, 0, 0, 0, b'x'], BadFrame::Malformed),
            (&[4, 0, 0, 1, 0, 0, 1], BadFrame::TooLarge),
        ];
        for (bytes, expected) in cases {
            assert_eq!(decode(bytes).err(), Some(expected));
        }
    }
}
