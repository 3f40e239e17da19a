//! Reading an `AsyncRead` without keeping a buffer while it is idle.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use bytes::Buf;
use pin_project_lite::pin_project;
use tokio::io::AsyncRead;
use tokio_util::io::poll_read_buf;

use crate::adapter::{Input, ReadBuffer, ReadSize};

pin_project! {
    #[derive(Debug)]
    pub(super) struct AdaptiveReader<R> {
        #[pin]
        pub(super) reader: R,
        read_size: ReadSize,
    }
}

impl<R> AdaptiveReader<R> {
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

impl<R: AsyncRead> AdaptiveReader<R> {
    /// Reads once into `buffer`, and frees it if no bytes came. An interrupted read brings none.
    pub(super) fn poll_fill(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuffer,
    ) -> Poll<io::Result<Input>> {
        let this = self.project();
        let size = this.read_size.get();
        let read = buffer.fill_with(size, |room| poll_read_buf(this.reader, cx, room));
        if !buffer.has_remaining() {
            *buffer = ReadBuffer::default();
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
