//! Reading an `AsyncRead` without keeping a buffer while it is idle.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use bytes::Buf;
use pin_project_lite::pin_project;
use tokio::io::AsyncRead;
use tokio_util::io::poll_read_buf;

use crate::adapter::{Block, Input, ReadSize};

pin_project! {
    #[derive(Debug)]
    pub(super) struct Source<R> {
        #[pin]
        pub(super) reader: R,
        read_size: ReadSize,
    }
}

impl<R> Source<R> {
    pub(super) fn new(reader: R) -> Self {
        Self {
            reader,
            read_size: ReadSize::default(),
        }
    }

    pub(super) fn reader_pin_mut(self: Pin<&mut Self>) -> Pin<&mut R> {
        self.project().reader
    }
}

impl<R: AsyncRead> Source<R> {
    /// Reads once into `block`, and frees it if no bytes came. An interrupted read brings none.
    pub(super) fn poll_fill(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        block: &mut Block,
    ) -> Poll<io::Result<Input>> {
        let this = self.project();
        let size = this.read_size.get();
        let read = block.fill_with(size, |room| poll_read_buf(this.reader, cx, room));
        if !block.has_remaining() {
            *block = Block::default();
        }
        Poll::Ready(match ready!(read) {
            Ok(len) => {
                this.read_size.adapt(len);
                Ok(Input::after_read(len))
            }
            Err(error) if error.kind() == io::ErrorKind::Interrupted => Ok(Input::Open),
            Err(error) => Err(error),
        })
    }
}
