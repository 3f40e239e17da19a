//! A reader, a stream and a writer that do as they are told.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};
use std::pin::Pin;
use std::task::{Context, Poll, Waker, ready};

use bytes::Bytes;
use futures::{FutureExt, Stream};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

use crate::common::cases::Cases;

#[derive(Clone, Debug)]
pub enum Event {
    Data(Bytes),
    /// Pending once. A blocking read passes over it.
    Pending,
    Fail(ErrorKind),
    End,
    /// The peer has gone silent: whoever waits for it fails the test.
    Silence,
}

pub fn data(bytes: impl AsRef<[u8]>) -> Event {
    Event::Data(Bytes::copy_from_slice(bytes.as_ref()))
}

/// Plays its events, then is at its end for ever.
#[derive(Clone, Debug)]
pub struct Script {
    events: VecDeque<Event>,
    /// How often it was asked for bytes.
    pub reads: usize,
    pub given_before_last_read: usize,
    given: usize,
}

impl Script {
    pub fn new(events: impl IntoIterator<Item = Event>) -> Self {
        Self {
            events: events.into_iter().collect(),
            reads: 0,
            given_before_last_read: 0,
            given: 0,
        }
    }

    /// The input in random chunks, with `Pending` among them.
    pub fn halting(cases: &mut Cases, input: &[u8]) -> Self {
        let mut events = Vec::new();
        for chunk in cases.chunks(input) {
            events.extend(vec![Event::Pending; cases.pick(&[0, 0, 1, 2])]);
            events.push(data(chunk));
        }
        Self::new(events)
    }

    /// As [`halting`](Self::halting), and with interruptions and the timeouts that [`retry`] expects.
    pub fn failing(cases: &mut Cases, input: &[u8]) -> Self {
        let mut events = Vec::new();
        for event in Self::halting(cases, input).events {
            let errors = [
                None,
                None,
                Some(ErrorKind::Interrupted),
                Some(ErrorKind::TimedOut),
            ];
            events.extend(cases.pick(&errors).map(Event::Fail));
            events.push(event);
        }
        Self::new(events)
    }

    /// The bytes not yet taken.
    pub fn rest(self) -> Vec<u8> {
        let chunks = self.events.into_iter().filter_map(|event| match event {
            Event::Data(bytes) => Some(bytes),
            _ => None,
        });
        chunks.flatten().collect()
    }

    fn poll_take(&mut self, cx: &Context<'_>, most: usize) -> Poll<Option<io::Result<Bytes>>> {
        self.reads += 1;
        self.given_before_last_read = self.given;
        Poll::Ready(match self.events.pop_front() {
            Some(Event::Data(mut bytes)) => {
                if bytes.len() > most {
                    self.events.push_front(Event::Data(bytes.split_off(most)));
                }
                self.given += bytes.len();
                Some(Ok(bytes))
            }
            Some(Event::Pending) => {
                cx.waker().wake_by_ref();
                return Poll::Pending;
            }
            Some(Event::Fail(kind)) => Some(Err(kind.into())),
            Some(Event::Silence) => panic!("waited for a silent peer"),
            Some(Event::End) | None => None,
        })
    }
}

impl Stream for Script {
    type Item = io::Result<Bytes>;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        self.poll_take(cx, usize::MAX)
    }
}

impl AsyncRead for Script {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        // An empty chunk would read as the end.
        while let Some(chunk) = ready!(self.poll_take(cx, buf.remaining())).transpose()? {
            buf.put_slice(&chunk);
            if !chunk.is_empty() || buf.remaining() == 0 {
                break;
            }
        }
        Poll::Ready(Ok(()))
    }
}

impl Read for Script {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        let (mut buf, mut cx) = (ReadBuf::new(buf), Context::from_waker(Waker::noop()));
        while Pin::new(&mut *self)
            .poll_read(&mut cx, &mut buf)?
            .is_pending()
        {}
        Ok(buf.filled().len())
    }
}

/// What a [`Sink`] does with one write.
#[derive(Clone, Copy, Debug)]
pub enum Take {
    UpTo(usize),
    Pending,
    Fail(ErrorKind),
}

/// A writer that plays its answers, then takes everything.
#[derive(Debug, Default)]
pub struct Sink {
    pub answers: VecDeque<Take>,
    pub written: Vec<u8>,
    /// How much was written at the last flush.
    pub flushed: usize,
    pub is_shut_down: bool,
}

impl Sink {
    pub fn new(answers: impl IntoIterator<Item = Take>) -> Self {
        Self {
            answers: answers.into_iter().collect(),
            ..Self::default()
        }
    }

    /// Short writes, `Pending`, interruptions, and the timeouts that [`retry`] expects.
    pub fn failing(cases: &mut Cases) -> Self {
        let [signal, timeout] = [ErrorKind::Interrupted, ErrorKind::TimedOut].map(Take::Fail);
        let answers = [
            Take::UpTo(1),
            Take::UpTo(7),
            Take::UpTo(99),
            Take::Pending,
            signal,
            timeout,
        ];
        Self::new((0..500).map(|_| cases.pick(&answers)))
    }
}

impl Write for Sink {
    fn write(&mut self, buf: &[u8]) -> io::Result<usize> {
        impatiently(self, async |sink| {
            tokio::io::AsyncWriteExt::write(sink, buf).await
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        self.flushed = self.written.len();
        Ok(())
    }
}

impl AsyncWrite for Sink {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &[u8],
    ) -> Poll<io::Result<usize>> {
        assert!(!self.is_shut_down);
        match self.answers.pop_front().unwrap_or(Take::UpTo(usize::MAX)) {
            Take::UpTo(most) => {
                Pin::new(&mut self.written).poll_write(cx, &buf[..most.min(buf.len())])
            }
            Take::Pending => {
                cx.waker().wake_by_ref();
                Poll::Pending
            }
            Take::Fail(kind) => Poll::Ready(Err(kind.into())),
        }
    }

    fn poll_flush(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.flushed = self.written.len();
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.is_shut_down = true;
        Poll::Ready(Ok(()))
    }
}

/// Completes a call on `target`, cancelling it and calling again whenever it is pending.
pub fn impatiently<T, R>(target: &mut T, mut call: impl AsyncFnMut(&mut T) -> R) -> R {
    (0..100_000)
        .find_map(|_| call(target).now_or_never())
        .expect("pending for ever")
}

/// Repeats a call that times out, as a caller does who knows that nothing is lost.
pub fn retry<T>(mut call: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    loop {
        match call() {
            Err(error) if error.kind() == ErrorKind::TimedOut => {}
            outcome => return outcome,
        }
    }
}
