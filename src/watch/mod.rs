//! The server behind `dissent watch`. It only reads the folder, so it can do no harm to the run.

mod archive;
mod content;
mod routes;

use std::convert::Infallible;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use dissent_protocol::Registry;
use hyper::server::conn::http1::Builder;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::net::TcpListener;
use tokio::runtime::Runtime;
use tokio::sync::Semaphore;

use crate::error::{Error, Result};

use content::Content;
use routes::Site;

/// Further callers wait. A connection serves one request.
const MOST_CONNECTIONS: usize = 64;
const MOST_HEADER_BYTES: usize = 64 * 1024;
const HEADER_TIMEOUT: Duration = Duration::from_secs(10);

/// A bound port.
pub(crate) struct Server {
    runtime: Runtime,
    listener: TcpListener,
    pub(crate) address: SocketAddr,
}

impl Server {
    pub(crate) fn bind(address: &str) -> Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        let runtime = runtime.map_err(|error| Error::Run(format!("cannot start: {error}")))?;
        let (listener, address) = runtime.block_on(async { dissent_proto::net::bind(address, |_| Ok(())) })?;
        Ok(Self { runtime, listener, address })
    }

    /// Serves until the process ends. All but the metrics lie under the path `secret`. With `is_local`, it answers only
    /// to names that no stranger can point at it.
    pub(crate) fn serve(self, folder: PathBuf, registry: &Registry, secret: String, is_local: bool) -> ! {
        let site = Arc::new(Site { content: Content::new(folder, registry.clone()), secret, is_local });
        let places = Arc::new(Semaphore::new(MOST_CONNECTIONS));
        self.runtime.block_on(async {
            loop {
                let place = places.clone().acquire_owned().await;
                let socket = match self.listener.accept().await {
                    Ok((socket, _)) => socket,
                    Err(error) => {
                        tracing::warn!("cannot accept a connection: {error}");
                        tokio::time::sleep(Duration::from_secs(1)).await;
                        continue;
                    }
                };
                let site = site.clone();
                let answer = move |request| {
                    let site = site.clone();
                    async move { Ok::<_, Infallible>(site.answer(request).await) }
                };
                let connection = Builder::new()
                    .timer(TokioTimer::new())
                    .header_read_timeout(HEADER_TIMEOUT)
                    .max_buf_size(MOST_HEADER_BYTES)
                    .keep_alive(false)
                    .half_close(true)
                    .serve_connection(TokioIo::new(socket), service_fn(answer));
                tokio::spawn(async move {
                    if let Err(error) = connection.await {
                        tracing::debug!(%error, "a connection ended");
                    }
                    drop(place);
                });
            }
        })
    }
}
