//! `forthwith serve`: named VMs over HTTP, and a private VM for each connection to the console.

mod access;
mod allocator;
mod caller;
mod console;
mod http;
mod listener;
mod log;
mod memory;
mod metrics;
mod options;
mod refusal;
mod scheduler;
mod vms;

use std::sync::Arc;
use std::time::Duration;

use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::watch;
use tracing::{info, warn};

use self::access::Access;
use self::caller::call_of;
use self::listener::{Listener, Protocol};
use self::log::Log;
pub use self::options::Serve;
use self::scheduler::Scheduler;
use self::vms::Registry;
use crate::failure::Failure;
use crate::hosting::{Budget, Template, no_thread};

/// What a request has, beyond its own time limit, to be stored and answered when the server stops.
const GRACE: Duration = Duration::from_secs(5);

/// Each waits for the disk on behalf of one VM. The file system joins their waits.
const STORE_THREADS: usize = 32;

struct Server {
    options: Serve,
    access: Access,
    template: Template,
    memory: Arc<Budget>,
    scheduler: Scheduler,
    vms: Arc<Registry>,
}

/// Becomes true when the server is told to stop. It then waits until every copy has been dropped.
type Stopping = watch::Receiver<bool>;

impl Serve {
    pub fn execute(self) -> Result<(), Failure> {
        let access = Access::new(&self)?;
        allocator::return_large_buffers();
        let log = Log::start(self.log)?;
        let template = Template::prepare(&self.host, caller::define)?;
        let (memory, _own_use) = memory::budget(&self);
        self.check_words(&template)?;
        let server = Arc::new(Server {
            vms: Arc::new(Registry::open(&self, &template, &memory)?),
            scheduler: Scheduler::start(self.host.threads()).map_err(no_thread)?,
            options: self,
            access,
            template,
            memory,
        });
        let mut runtime = tokio::runtime::Builder::new_multi_thread();
        let runtime = runtime.worker_threads(server.options.host.threads()).thread_name("network").enable_all();
        let outcome =
            runtime.max_blocking_threads(STORE_THREADS).build().map_err(no_thread)?.block_on(Arc::clone(&server).run());
        server.vms.unload_until(|| false);
        drop(log);
        let mut stats = metrics::guest_work();
        stats += server.template.stats;
        server.options.host.guest.report(&server.template.engine, stats);
        outcome
    }

    fn check_words(&self, template: &Template) -> Result<(), Failure> {
        if self.exports.is_empty() && self.entry.is_none() {
            return Ok(());
        }
        let mut instance = template.instance()?;
        if !instance.has_prompt {
            return Err(Failure::usage("--export and --entry need an image that is a Forth system"));
        }
        for word in self.exports.iter().chain(&self.entry) {
            if call_of(word).is_none() || !instance.vm.has_word(word)? {
                return Err(Failure::usage(format_args!(
                    "there is no word {word} to serve; the prelude should define it"
                )));
            }
        }
        if !caller::works(&mut instance, self.host.limits())? {
            return Err(Failure::usage("cannot keep clients from this system's interpreter, so it cannot serve words"));
        }
        Ok(())
    }
}

impl Server {
    async fn run(self: Arc<Self>) -> Result<(), Failure> {
        let listen = |kind| signal(kind).map_err(Failure::usage);
        let (mut terminate, mut interrupt) = (listen(SignalKind::terminate())?, listen(SignalKind::interrupt())?);
        let mut next_signal = async || {
            tokio::select! {
                _ = terminate.recv() => {}
                _ = interrupt.recv() => {}
            }
        };
        let most_connections = listener::make_room_for(self.options.max_connections);
        let listeners = self.options.addresses().map(|(protocol, address)| Listener::bind(protocol, address));
        let stop = watch::Sender::new(false);
        for listener in listeners.collect::<Result<Vec<_>, _>>()? {
            tokio::spawn(listener.accept_all(Arc::clone(&self), most_connections, stop.subscribe()));
        }
        tokio::spawn(Arc::clone(&self.vms).unload_idle(self.options.unload_after));

        next_signal().await;
        info!("stopping");
        stop.send_replace(true);
        tokio::select! {
            () = stop.closed() => info!("stopped"),
            () = tokio::time::sleep(self.options.host.limits().time + GRACE) => warn!("stopped with requests unanswered"),
            () = next_signal() => warn!("stopped at once"),
        }
        Ok(())
    }
}
