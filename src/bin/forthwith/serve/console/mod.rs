//! The TCP console: a private VM at its prompt, inside the entry word, or raw if it is no Forth.

mod telnet;
mod wire;

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use forthwith::blocks::Block;
use forthwith::{Error, Snapshot, Source, Status};
use tokio::net::TcpStream;
use tokio::time::timeout;

use self::wire::Wire;
use super::memory::{Loaded, Need};
use super::refusal::Refusal;
use super::scheduler::Age;
use super::{Server, Stopping, call_of};
use crate::failure::{describe_at_prompt, describe_stop_at_prompt};
use crate::hosting::{Charge, Instance, Writes};

/// What a connection takes, apart from its VM and a long line.
pub const CONNECTION_SIZE: usize = 24 << 10;
const TIME_FOR_TOKEN: Duration = Duration::from_secs(30);
const LONGEST_TOKEN: usize = 4096;
const TIME_FOR_FAREWELL: Duration = Duration::from_secs(1);

/// Why a connection ends before its guest or its input does.
enum Ending {
    Refused(Refusal),
    Disconnected,
}

impl From<Refusal> for Ending {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

impl From<Error> for Ending {
    fn from(error: Error) -> Self {
        Self::Refused(error.into())
    }
}

impl From<io::Error> for Ending {
    fn from(_: io::Error) -> Self {
        Self::Disconnected
    }
}

enum Run {
    Done,
    Halted,
    Failed(String),
}

struct Console<'a> {
    server: &'a Server,
    wire: Wire<'a>,
    /// What the VM is made from when it is next needed.
    state: Snapshot,
    writes: Writes,
    loaded: Option<Box<Loaded>>,
    /// For those two, once the VM has been unloaded.
    charge: Charge,
}

pub async fn converse(stream: &mut TcpStream, server: &Server, mut stopping: Stopping) {
    let (state, writes) = (server.template.snapshot.clone(), server.template.no_writes());
    let (wire, charge) = (Wire::new(stream, server), server.memory.charge(0));
    let mut console = Console { server, wire, state, writes, loaded: None, charge };
    let ending = tokio::select! {
        ending = console.serve() => ending,
        _ = stopping.changed() => Err(Refusal::Stopping.into()),
    };
    if let Err(Ending::Refused(refusal)) = ending {
        _ = timeout(TIME_FOR_FAREWELL, console.wire.say(&refusal.announce())).await;
    }
}

impl Console<'_> {
    async fn serve(&mut self) -> Result<(), Ending> {
        if self.server.access.needs_token() {
            self.wire.print(b"token: ").await?;
            let token = timeout(TIME_FOR_TOKEN, self.wire.line(LONGEST_TOKEN)).await.or(Err(Refusal::Idle))??;
            if !self.server.access.accepts_token(&token.unwrap_or_default()) {
                return Err(Refusal::Token.into());
            }
        }
        match self.server.options.entry.as_deref().and_then(call_of) {
            Some(call) => self.instance()?.vm.start(call),
            None if self.server.template.has_prompt => return self.prompt().await,
            None => {}
        }
        if let Run::Failed(message) = self.run(usize::MAX).await? {
            self.wire.say(&message).await?;
        }
        Ok(())
    }

    async fn prompt(&mut self) -> Result<(), Ending> {
        self.wire.say(concat!("Forthwith ", env!("CARGO_PKG_VERSION"), ". BYE leaves.")).await?;
        for number in (1..=u32::MAX).cycle() {
            if self.loaded.is_some() && self.wire.is_silent_for(self.server.options.unload_after).await {
                self.unload().await?;
            }
            let Some(line) = self.wire.line(self.server.options.max_body).await? else { break };
            self.instance()?.vm.start(Source::new("prompt", line).part_from_line(number));
            // What `KEY` does not read is the next line.
            match self.run(1).await? {
                Run::Halted => break,
                Run::Done if self.instance()?.vm.is_unfinished() => {}
                Run::Done => self.wire.print(b" ok\n").await?,
                Run::Failed(message) => self.wire.say(&message).await?,
            }
        }
        Ok(())
    }

    /// Runs the guest to the end of its evaluation, giving it up to `most_keys` whenever it asks.
    async fn run(&mut self, most_keys: usize) -> Result<Run, Ending> {
        let limits = self.server.options.host.limits();
        let (mut age, mut busy) = (Age::default(), Duration::ZERO);
        self.instance()?.vm.limit_steps(limits.steps);
        loop {
            tokio::task::yield_now().await;
            let (loaded, start) = (self.take_loaded()?, Instant::now());
            let resume = |loaded: &mut Box<Loaded>, pause| loaded.instance.resume_until(pause);
            let (mut loaded, status) = self.server.scheduler.slice(&mut age, loaded, resume).await?;
            busy += start.elapsed();
            loaded.measure(self.server)?;
            let instance = &mut self.loaded.insert(loaded).instance;
            self.wire.print(&instance.vm.take_output()).await?;
            for warning in instance.vm.take_warnings() {
                self.wire.say(&format!("warning: {}", warning.message)).await?;
            }
            match status {
                Ok(Status::Done) => return Ok(Run::Done),
                Ok(Status::Halted) => {
                    if let status @ 1.. = instance.vm.exit_status() {
                        self.wire.say(&format!("the guest ended with status {status}")).await?;
                    }
                    return Ok(Run::Halted);
                }
                Ok(Status::NeedsInput) => {
                    match &self.wire.keys(most_keys).await?[..] {
                        [] if self.wire.take_interrupt().await? => return self.cancel("interrupted".into()).await,
                        [] => instance.vm.close_input(),
                        keys if instance.has_prompt => instance.vm.send_input(keys),
                        keys => instance.type_raw(keys),
                    }
                    (age, busy) = Default::default();
                    instance.vm.limit_steps(limits.steps);
                }
                Ok(_) if self.wire.take_interrupt().await? => return self.cancel("interrupted".into()).await,
                Ok(_) if busy >= limits.time => return self.cancel(limits.timeout_message()).await,
                Ok(_) if instance.vm.polls_for_input() && self.wire.has_keys() => {
                    match &self.wire.keys(most_keys).await?[..] {
                        [] => instance.vm.close_input(),
                        keys => instance.vm.send_input(keys),
                    }
                }
                Ok(_) => {}
                Err(error @ Error::StepLimit(_)) => return self.cancel(error.to_string()).await,
                Err(error) => {
                    return Ok(Run::Failed(describe_at_prompt(error).unwrap_or_else(|fatal| fatal.to_string())));
                }
            }
        }
    }

    async fn cancel(&mut self, why: String) -> Result<Run, Ending> {
        let vm = &mut self.instance()?.vm;
        let why = describe_stop_at_prompt(&why, vm.position());
        vm.cancel();
        let output = vm.take_output();
        self.wire.print(&output).await?;
        Ok(Run::Failed(why))
    }

    /// Keeps only a snapshot of a VM that waits at its prompt.
    async fn unload(&mut self) -> Result<(), Ending> {
        // After an error the guest has yet to get there, and a damaged one may never.
        if !self.instance()?.vm.is_unfinished() && matches!(self.run(1).await?, Run::Done) {
            self.state = self.take_loaded()?.instance.vm.snapshot()?;
            self.server.resize(
                &mut self.charge,
                self.state.size() + size_of::<Block>() * self.writes.count(),
                Need::Work,
            )?;
        }
        Ok(())
    }

    fn instance(&mut self) -> Result<&mut Instance, Refusal> {
        let loaded = self.take_loaded()?;
        Ok(&mut self.loaded.insert(loaded).instance)
    }

    fn take_loaded(&mut self) -> Result<Box<Loaded>, Refusal> {
        let below = &self.server.template.blocks;
        self.loaded
            .take()
            .map_or_else(|| Loaded::new(self.server, &self.state, self.writes.clone(), Arc::clone(below)), Ok)
    }
}
