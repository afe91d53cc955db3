"""Names that a C, Verilog or VHDL compiler accepts for a ROM."""

import re

from bitisp.errors import BitispError

_PORTS = "clk en addr data"

# Verilog files are often compiled as SystemVerilog, so its keywords count too. VHDL's list ends
# with the library names that the entity uses.
_RESERVED = {
    "C": """
        alignas alignof asm auto bool break case char const constexpr continue default do double
        else enum extern false float for goto if inline int long main nullptr register restrict
        return short signed sizeof static static_assert struct switch thread_local true typedef
        typeof union unsigned void volatile while
    """,
    "Verilog": f"""{_PORTS}
        accept_on alias always always_comb always_ff always_latch and assert assign assume automatic
        before begin bind bins binsof bit break buf bufif0 bufif1 byte case casex casez cell chandle
        checker class clocking cmos config const constraint context continue cover covergroup
        coverpoint cross deassign default defparam design disable dist do edge else end endcase
        endchecker endclass endclocking endconfig endfunction endgenerate endgroup endinterface
        endmodule endpackage endprimitive endprogram endproperty endsequence endspecify endtable
        endtask enum event eventually expect export extends extern final first_match for force
        foreach forever fork forkjoin function generate genvar global highz0 highz1 if iff ifnone
        ignore_bins illegal_bins implements implies import incdir include initial inout input inside
        instance int integer interconnect interface intersect join join_any join_none large let
        liblist library local localparam logic longint macromodule matches medium modport module
        nand negedge nettype new nexttime nmos nor noshowcancelled not notif0 notif1 null or output
        package packed parameter pmos posedge primitive priority program property protected pull0
        pull1 pulldown pullup pulsestyle_ondetect pulsestyle_onevent pure rand randc randcase
        randsequence rcmos real realtime ref reg reject_on release repeat restrict return rnmos
        rpmos rtran rtranif0 rtranif1 s_always s_eventually s_nexttime s_until s_until_with scalared
        sequence shortint shortreal showcancelled signed small soft solve specify specparam static
        string strong strong0 strong1 struct super supply0 supply1 sync_accept_on sync_reject_on
        table tagged task this throughout time timeprecision timeunit tran tranif0 tranif1 tri tri0
        tri1 triand trior trireg type typedef union unique unique0 unsigned until until_with untyped
        use uwire var vectored virtual void wait wait_order wand weak weak0 weak1 while wildcard
        wire with within wor xnor xor
    """,
    "VHDL": f"""{_PORTS}
        abs access after alias all and architecture array assert assume attribute begin block body
        buffer bus case component configuration constant context cover default disconnect downto
        else elsif end entity exit fairness file for force function generate generic group guarded
        if impure in inertial inout is label library linkage literal loop map mod nand new next nor
        not null of on open or others out package parameter port postponed procedure process
        property protected pure range record register reject release rem report restrict return rol
        ror select sequence severity shared signal sla sll sra srl strong subtype then to transport
        type unaffected units until use variable vmode vprop vunit wait when while with xnor xor
        ieee rising_edge std std_logic std_logic_vector to_integer unsigned work
    """,
}
_KEYWORDS = {*_RESERVED["Verilog"].split()} - {*_PORTS.split()}


def is_keyword(name: str) -> bool:
    """Of Verilog or SystemVerilog."""
    return name in _KEYWORDS


def check_name(name: str, language: str) -> None:
    vhdl = language == "VHDL"
    if not re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9])*" if vhdl else r"[A-Za-z_][A-Za-z0-9_]*", name):
        raise BitispError(
            f"{name!r} is not a {language} name: start with a letter, "
            "and use letters and digits, joined by single underscores"
        )
    if (name.lower() if vhdl else name) in _RESERVED[language].split():
        raise BitispError(f"{name!r} is reserved in {language}: try {name}_rom")


def as_comment(text: str) -> str:
    """A stage author's words, as one line that ends no comment or string and starts no macro."""
    text = " ".join(text.split()).translate(str.maketrans('"`\\', "''/"))
    return re.sub(r"\*(?=/)|/(?=\*)|<(?=%)|\?(?=\?)", r"\g<0> ", text)
