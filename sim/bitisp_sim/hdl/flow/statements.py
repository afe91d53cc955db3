"""Runs through a process once, along every path, and records its flows."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from bitisp_sim.hdl.flow.constants import is_full, pattern
from bitisp_sim.hdl.flow.expressions import Expressions, Target
from bitisp_sim.hdl.flow.graph import Flow, Masks, Net, Process, Term, Values, Write, blurred, moved
from bitisp_sim.hdl.flow.scopes import Scope, bits_of
from bitisp_sim.hdl.syntax_tree import Node, children

_ITERATIONS = 1100
"""How many turns of its loops are followed one by one in a process."""
_MOST_VALUES = 6
"""More values than this for one variable are joined, so that the work stays linear."""
_INERT = ("VAR", "INITIALSTATICSTMT", "DISPLAY", "SENTREE")


def _is_local(net: Net) -> bool:
    return bool(net.variable and net.variable.get("isFuncLocal"))


class Statements(Expressions):
    """Each statement's method returns whether control can go on to the next."""

    def __init__(self, scope: Scope, process: Process) -> None:
        super().__init__(scope, process)
        self._control: list[Term] = []
        self._bits_tested: tuple[Term, ...] = ()
        self._jumps: list[tuple[str, Net, list[Values]]] = []
        self._turns_left, self._is_vague = _ITERATIONS, False
        self._is_trial = False
        self._scheduled: dict[Net, Net] = {}

    def run_process(self, body: Iterable[Node]) -> None:
        with self._under(self.process.edges):
            self.run(body)
        if not self.process.edges:
            for net in {write.net for write in self.process.writes}:
                held = net.bits
                for key in (net, self._scheduled.get(net)):
                    if key and key in self.values:
                        held &= self.values[key].get(key, 0)
                self.process.held[net] = held

    def run(self, statements: Iterable[Node]) -> bool:
        return all(self._statement(statement) for statement in statements)

    def _statement(self, node: Node) -> bool:
        match kind := node["type"]:
            case "ASSIGN" | "ASSIGNW" | "ASSIGNDLY":
                source = node["rhsp"][0]
                constant = self.constant(source) if kind == "ASSIGN" else None
                self.assign(node["lhsp"][0], self.terms(source), node, constant)
            case "IF":
                return self._if(node)
            case "CASE":
                return self._case(node)
            case "LOOP":
                self._loop(node.get("stmtsp", []) + node.get("contsp", []))
            case "WHILE":  # as Verilator wrote loops before 5.042
                test = {"type": "LOOPTEST", "condp": node["condp"]}
                self._loop([test, *node.get("stmtsp", []), *node.get("incsp", [])])
            case "LOOPTEST":
                return self._test(node["condp"][0])
            case "JUMPBLOCK":
                labels = [end["addr"] for end in node.get("endStmtsp", ())]
                with self._jump_target(labels[0] if labels else node["addr"]):
                    self.run(node.get("stmtsp", ()))
            case "JUMPGO":
                return not self._jump(node.get("blockp") or node["labelp"])
            case "FUNCREF" | "TASKREF":
                self.call(node)
            case _ if kind not in _INERT:
                return self.run(children(node))
        return True

    def link(self, terms: Iterable[Term], target: Net) -> None:
        for term in () if self._is_trial else terms:
            flow = Flow(term, target, self.process)
            term.net.feeds.append(flow)
            target.fed_by.append(flow)
            if term.read:
                self.process.reads.append(flow)

    def assign(
        self, to: Node, terms: list[Term], node: Node, constant: int | None = None, only: int = -1
    ) -> None:
        """`only` has the bits of `to` that are driven."""
        if to["type"] == "CONCAT":
            high, low = to["lhsp"][0], to["rhsp"][0]
            for part, by in ((high, self.tree.width(low)), (low, 0)):
                self.assign(
                    part, moved(terms, -by, bits_of(self.tree, part)), node, only=only >> by
                )
        elif target := self.target(to):
            if target.offset is not None:
                target = target._replace(mask=target.mask & only << target.offset)
            self.write(target, terms, node, constant)
        else:  # a cast or a stream, whose bits are not followed one by one
            for part in children(to):
                self.assign(part, blurred(terms, bits_of(self.tree, part)), node)

    def write(
        self, target: Target, terms: list[Term], node: Node, constant: int | None = None
    ) -> None:
        net, mask, offset, index = target
        if not mask:
            return
        is_constant = constant is not None or not terms
        terms = blurred(terms, mask) if offset is None else moved(terms, offset, mask)
        terms += blurred(index + self._control, mask)
        is_blocking = node["type"] != "ASSIGNDLY"
        is_shared = not (self._is_trial or _is_local(net))
        if is_shared:
            how = is_blocking, offset is None, self._is_vague, is_constant, self._bits_tested
            write = Write(net, mask, node, self.process, *how)
            net.writes.append(write)
            self.process.writes.append(write)
        if node["type"] in ("ASSIGNW", "PIN") or (self.process.edges and not is_blocking):
            self.link(terms, net)
            return
        value = Net(net.bits, constant=constant if mask == net.bits and offset == 0 else None)
        self.link(terms, value)
        if is_shared:
            self.link([Term(value, mask, mask, 0, 1, None)], net)
        # No read in this run sees what `<=` writes, but it does show that there is no latch.
        key = net if is_blocking else self._scheduled.setdefault(net, Net(net.bits))
        before, kept = self.values.get(key) or {key: key.bits}, -1 if offset is None else ~mask
        after: Masks = {old: left for old, bits in before.items() if (left := bits & kept)}
        self.values = {**self.values, key: self._few(key, {**after, value: mask})}

    def _joined(self, net: Net, values: Masks) -> Masks:
        """With one value, the last, in place of all that this process has written."""
        joint, written = Net(net.bits), 0
        for value, mask in values.items():
            if value is not net:
                self.link([Term(value, mask, mask, 0, 1, None)], joint)
                written |= mask
        return {net: values[net], joint: written} if net in values else {joint: written}

    def _few(self, net: Net, values: Masks) -> Masks:
        return self._joined(net, values) if len(values) > _MOST_VALUES else values

    def _merged(self, paths: Sequence[Values]) -> Values:
        if all(path is paths[0] for path in paths):
            return paths[0]
        merged = {}
        for net in {net: None for path in paths for net in path}:
            versions = [path.get(net) or {net: net.bits} for path in paths]
            merged[net] = versions[0]
            if any(version is not versions[0] for version in versions):
                values: Masks = {}
                for version in versions:
                    for value, mask in version.items():
                        values[value] = values.get(value, 0) | mask
                merged[net] = self._few(net, values)
        return merged

    @contextmanager
    def _under(self, condition: list[Term]) -> Iterator[Net]:
        """What is written inside depends on the condition too."""
        outer, decision = self._control, Net(1)
        self.link(blurred(condition + outer, 1), decision)
        self._control = [Term(decision, 1, 1, None, 0, None)]
        yield decision
        self._control = outer

    def _branches(
        self, condition: list[Term], branches: Iterable[Sequence[Node]], bit: Term | None = None
    ) -> bool:
        """`bit` is the condition of an `if` that tests just one."""
        start, tested, ends = self.values, self._bits_tested, []
        with self._under(condition):
            for branch in branches:
                self.values = start
                if bit:
                    self._bits_tested, bit = (*tested, bit), bit._replace(sign=-bit.sign)
                if self.run(branch):
                    ends.append(self.values)
        self._bits_tested = tested
        self.values = self._merged(ends or [start])
        return bool(ends)

    def _if(self, node: Node) -> bool:
        condition, branches = node["condp"][0], (node.get("thensp", ()), node.get("elsesp", ()))
        if (known := self.constant(condition)) is not None:
            return self.run(branches[not known])
        terms = self.terms(condition)
        is_bit = len(terms) == 1 and terms[0].sign and terms[0].taken.bit_count() == 1
        return self._branches(terms, branches, terms[0] if is_bit else None)

    def _case(self, node: Node) -> bool:
        subject, items = node["exprp"][0], node.get("itemsp", [])
        labels = [label for item in items for label in item.get("condsp", ())]
        if (known := self.constant(subject)) is not None:
            patterns = [pattern(label) if label["type"] == "CONST" else None for label in labels]
            if all(found and not found[1] for found in patterns):
                hits = [i for i in items if known in map(self.constant, i.get("condsp", ()))]
                hits += [item for item in items if not item.get("condsp")]
                return self.run(hits[0].get("stmtsp", ()) if hits else ())
        branches = [item.get("stmtsp", ()) for item in items]
        branches += [()] * (not is_full(self.tree, node))
        return self._branches(self.all_terms([subject, *labels]), branches)

    @contextmanager
    def _jump_target(self, label: str) -> Iterator[list[Values]]:
        """Whatever decides a jump decides all that the jump may skip."""
        arrivals: list[Values] = []
        with self._under([]) as decision:
            self._jumps.append((label, decision, arrivals))
            yield arrivals
            self._jumps.pop()
        self.values = self._merged([*arrivals, self.values])

    def _jump(self, label: str, condition: Iterable[Term] = ()) -> bool:
        for name, decision, arrivals in reversed(self._jumps):
            if name == label:
                self.link(blurred([*self._control, *condition], 1), decision)
                arrivals.append(self.values)
                return True
        return False

    def _test(self, condition: Node) -> bool:
        if (known := self.constant(condition)) is None:
            self._jump("loop", self.terms(condition))
        return known != 0

    def _loop(self, body: list[Node]) -> None:
        with self._jump_target("loop") as exits:
            while self._turns_left and not exits:
                self._turns_left -= 1
                if not self.run(body):
                    return
            was_vague, self._is_vague = self._is_vague, True
            self._any_turns(body)
            self._is_vague = was_vague

    def _any_turns(self, body: list[Node]) -> None:
        """Repeats the body until a turn writes no new variable, and then feeds a turn to itself."""
        changed: set[Net] = set()
        while True:
            start = self.values
            self.run(body)
            self.values = self._merged([start, self.values])
            written = {net for net, values in self.values.items() if values is not start.get(net)}
            if written <= changed:
                break
            changed |= written
        entry = {net: self._joined(net, self.values[net]) for net in changed}
        self.values = start = {**self.values, **entry}
        self.run(body)
        for net, (*_, joint) in entry.items():
            last = [(value, mask) for value, mask in self.values[net].items() if value is not net]
            self.link([Term(value, mask, mask, 0, 1, None) for value, mask in last], joint)
        self.values = start

    def result_of(self, call: Node) -> int | None:
        """A function of constants, such as one that works out an index, is tried on the side."""
        arguments = [e for argument in children(call) for e in argument.get("exprp", ())]
        if not arguments or any(self.constant(argument) is None for argument in arguments):
            return None
        trial = Statements(self.scope, Process(call))
        trial.values, trial.calls, trial._is_trial = self.values, self.calls, True
        terms = trial.call(call)
        return terms[0].net.constant if len(terms) == 1 else None

    def call(self, node: Node) -> list[Term]:
        """A function or a task is followed as if its body stood in place of the call."""
        routine, caller = self.tree[node["taskp"]], self.scope
        home, body = caller.home_of(node), routine.get("stmtsp", [])
        ports = [n for n in body if n["type"] == "VAR" and n.get("direction", "NONE") != "NONE"]
        arguments = node.get("argsp") or node.get("pinsp", ())
        given = [
            (p, a["exprp"][0]) for p, a in zip(ports, arguments, strict=False) if a.get("exprp")
        ]
        inputs = [
            (home.net(port), self.terms(argument), self.constant(argument))
            for port, argument in given
            if port["direction"] != "OUTPUT"
        ]
        if len(ports) == len(body) or any(routine is active for active in self.calls):
            mixed = [term for _, terms, _ in inputs for term in terms]
            return [] if self._is_trial else blurred(mixed, bits_of(self.tree, node))
        before, self.scope = self.values, home
        self.calls.append(routine)
        for net, terms, constant in inputs:
            self.write(Target(net, net.bits, 0, []), terms, node, constant)
        self.run(body)
        result = [t for name in routine.get("fvarp", ()) for t in self.read(home.net(name), node)]
        outputs = [
            (argument, self.read(home.net(port), node))
            for port, argument in given
            if port["direction"] not in ("INPUT", "CONSTREF")
        ]
        self.calls.pop()
        self.scope = caller
        self.values = {
            net: values
            for net, values in self.values.items()
            if net in before or not _is_local(net)
        }
        for argument, terms in outputs:
            self.assign(argument, terms, node)
        return result
