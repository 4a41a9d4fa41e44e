//! The IR as text. `docs/word-compiler.md` explains the notation.
//!
//! Blocks and values are numbered as they appear, so a change to one does not renumber all that came before. An
//! expression is shown before its first use, and what no result depends on is left out.

use std::fmt::{self, Debug, Display, Write};

use super::flow::ControlFlow;
use super::liveness::Liveness;
use super::{
    BlockId, Charge, Condition, ExitId, Expression, Graph, Position, Service, Stack, Step, Storage, Terminator,
};
use super::{Value, ValueMap, Width};

/// By [`Stack`].
const STACK_NAMES: [&str; 4] = ["ps", "rs", "fs", "ls"];

impl Display for Graph {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let flow = ControlFlow::of(self);
        let (liveness, numbers, text) = (Liveness::of(self, &flow), ValueMap::default(), String::new());
        let mut printer = Printer { graph: self, flow: &flow, liveness, numbers, count: 0, text };
        flow.order.iter().for_each(|&block| printer.block(block));
        f.write_str(&printer.text)
    }
}

struct Printer<'a> {
    graph: &'a Graph,
    flow: &'a ControlFlow,
    liveness: Liveness,
    numbers: ValueMap<Option<u32>>,
    count: u32,
    text: String,
}

impl Printer<'_> {
    fn block(&mut self, id: BlockId) {
        let block = &self.graph.blocks[id];
        let live = Vec::from_iter(block.parameters.iter().copied().filter(|&value| self.liveness.is_live(value)));
        let parameters = Vec::from_iter(live.into_iter().map(|value| self.value(value) + &self.range(value)));
        let note = if block.is_brief_loop { "  ; a brief loop" } else { "" };
        let heading = format!("{}({}):{note}\n", self.label(id), parameters.join(", "));
        self.text += &heading;
        for &step in &block.steps {
            if self.liveness.is_needed(step) {
                let line = self.step(step);
                self.line(line);
            }
        }
        let line = self.terminator(&block.terminator);
        self.line(line);
    }

    fn line(&mut self, line: impl Display) {
        _ = writeln!(self.text, "    {line}");
    }

    fn step(&mut self, step: Step) -> String {
        let action = match step {
            Step::Load(_, storage) => format!("load {}", self.storage(storage)),
            Step::Store(storage, value) => format!("store {}, {}", self.storage(storage), self.value(value)),
            Step::Pointer(_, stack, position) => format!("pointer {}", self.cell(stack, position)),
            Step::Pin { expression, .. } => format!("pin {}", self.value(expression)),
            Step::Divide { function, operands, .. } => format!("{} {}", lower_case(function), self.values(operands)),
            Step::DivideDouble { function, operands, .. } => {
                format!("double-{} {}", lower_case(function), self.values(operands))
            }
            Step::Guard(condition, _) => format!("guard {}", self.condition(condition)),
            Step::CountWork(work) => format!("count {work}"),
            Step::Charge(charge) => self.charge(charge),
            Step::BlockMove { is_copy, target, source, count, stride, steps_each, .. } => {
                let (name, operands) = (if is_copy { "copy" } else { "fill" }, self.values([target, source, count]));
                let charge = if steps_each == 0 { String::new() } else { format!(", charge {steps_each} each") };
                format!("{name} {operands} by {stride}{charge}")
            }
            Step::Serve { service: Service::Portable(service), .. } => format!("serve {}", lower_case(service)),
            Step::Serve { service: Service::Vm64(service), .. } => format!("serve {}", lower_case(service)),
        };
        let exit = step.exit().map(|exit| format!(" else {}", self.exit(exit))).unwrap_or_default();
        let result = step.result().map(|result| format!("{} = ", self.value(result))).unwrap_or_default();
        result + &action + &exit
    }

    fn charge(&mut self, charge: Charge) -> String {
        match charge.number() {
            Some(steps) => format!("charge {steps}"),
            None => format!("charge {} + {} * {}", charge.fixed, charge.each, self.value(charge.times)),
        }
    }

    fn condition(&mut self, condition: Condition) -> String {
        match condition {
            Condition::Zero(value) => format!("not {}", self.value(value)),
            Condition::Nonzero(value) => self.value(value),
            Condition::Unwatched { width, address, may_be_stacked } => {
                let kind = if may_be_stacked { "unwatched or stacked" } else { "unwatched" };
                format!("{kind} {}", self.storage(Storage::Memory(width, address)))
            }
            Condition::Holds(stack, position) => format!("no underflow at {}", self.cell(stack, position)),
            Condition::HasRoom(stack, position) => format!("no overflow at {}", self.cell(stack, position)),
            Condition::NotInterrupted if self.graph.is_metered => "steps left and no interrupt".into(),
            Condition::NotInterrupted => "no interrupt".into(),
            Condition::HostStackHasRoom => "host stack".into(),
        }
    }

    fn terminator(&mut self, terminator: &Terminator) -> String {
        match *terminator {
            Terminator::Branch { test, nonzero, zero } => {
                format!("branch {}, {}, {}", self.value(test), self.label(nonzero), self.label(zero))
            }
            Terminator::Goto { label, position, ref arguments } => {
                let pairs = self.graph.blocks[label].parameters.iter().zip(arguments);
                let live = pairs.filter(|&(&parameter, _)| self.liveness.is_live(parameter));
                let arguments = self.values(Vec::from_iter(live.map(|(_, &argument)| argument)));
                format!("goto {}({arguments}) at {}", self.label(label), self.position(position))
            }
            Terminator::Call(call) => {
                let [word, ip, top] = [call.word, call.ip, call.top].map(|value| self.value(value));
                let (next, after) = (self.label(call.next), self.position(self.graph.blocks[call.next].start));
                format!("call {word} (ip {ip}, top {top}) at {}, then {next} at {after}", self.position(call.position))
            }
            Terminator::Return { ip, top, position, .. } => {
                format!("return (ip {}, top {}) at {}", self.value(ip), self.value(top), self.position(position))
            }
            Terminator::Exit(exit) => self.exit(exit),
        }
    }

    fn exit(&mut self, exit: ExitId) -> String {
        let exit = &self.graph.exits[exit];
        let mut state = vec![format!("ip {}", self.value(exit.ip))];
        state.extend(exit.pc.map(|pc| format!("pc ${pc:04x}")));
        for &(storage, value) in &exit.pending {
            state.push(format!("{} {}", self.storage(storage), self.value(value)));
        }
        if self.graph.is_metered {
            state.push(self.charge(exit.uncharged));
        }
        format!("exit {} ({}) at {}", exit.reason.kind().name(), state.join(", "), self.position(exit.position))
    }

    fn storage(&mut self, storage: Storage) -> String {
        match storage {
            Storage::Top(stack, position) => self.cell(stack, position),
            Storage::Flag(flag) => lower_case(flag),
            Storage::Memory(width, address) => {
                let width = if width == self.graph.cell.width() { Width::Cell } else { width };
                format!("{}[{}]", lower_case(width), self.value(address))
            }
            Storage::Operand(index) => format!("operand{index}"),
        }
    }

    fn cell(&self, stack: Stack, position: Position) -> String {
        let name = STACK_NAMES[stack as usize];
        format!("{}{name}{:+}", self.base(position), position.height(stack))
    }

    fn position(&self, position: Position) -> String {
        let used = Stack::ALL.into_iter().filter(|&stack| self.graph.uses[stack as usize]);
        let heights = used.map(|stack| format!("{}{:+}", STACK_NAMES[stack as usize], position.height(stack)));
        self.base(position) + &Vec::from_iter(heights).join(" ")
    }

    fn base(&self, Position { base, .. }: Position) -> String {
        if base == Graph::ENTRY { String::new() } else { self.label(base) + "." }
    }

    fn label(&self, block: BlockId) -> String {
        let number = self.flow.order.iter().position(|&other| other == block);
        number.map_or("unreachable".into(), |number| format!("block{number}"))
    }

    fn range(&self, value: Value) -> String {
        match (self.graph.floor(value), self.graph.bound(value)) {
            (0, _) if !self.graph.is_bounded(value) => String::new(),
            (floor, bound) => format!(" in {floor}..={bound}"),
        }
    }

    fn values(&mut self, values: impl IntoIterator<Item = Value>) -> String {
        Vec::from_iter(values.into_iter().map(|value| self.value(value))).join(", ")
    }

    /// Its name. An expression that has none yet is printed first.
    fn value(&mut self, value: Value) -> String {
        match (value.number(), self.numbers[value]) {
            (Some(number @ ..32), _) => return number.to_string(),
            (Some(number), _) if number.cast_signed() < 0 && number.wrapping_neg() < 1 << 32 => {
                return number.cast_signed().to_string();
            }
            (Some(number), _) => return format!("${number:04x}"),
            (None, Some(number)) => return format!("v{number}"),
            (None, None) => {}
        }
        let definition = match self.graph.expression(value) {
            Expression::Binary(function, a, b) => Some(format!("{} {}", lower_case(function), self.values([a, b]))),
            float @ Expression::Float(function, ..) => {
                Some(format!("float-{} {}", lower_case(function), self.values(float.operands())))
            }
            Expression::Select(test, a, b) => Some(format!("select {}", self.values([test, a, b]))),
            Expression::Bounded(plain, bound) => Some(format!("{} in 0..={bound}", self.value(plain))),
            Expression::Leaf => None,
        };
        let name = format!("v{}", self.numbers[value].insert(self.count));
        self.count += 1;
        definition.inspect(|definition| self.line(format_args!("{name} = {definition}")));
        name
    }
}

/// `ShiftLeft` becomes `shift-left`, and `Quotient(Floored)` becomes `quotient-floored`.
fn lower_case(variant: impl Debug) -> String {
    let name = format!("{variant:?}").replace(['(', ')'], "");
    let letters = name.chars().flat_map(|letter| letter.is_uppercase().then_some('-').into_iter().chain([letter]));
    letters.skip(1).collect::<String>().to_lowercase()
}
