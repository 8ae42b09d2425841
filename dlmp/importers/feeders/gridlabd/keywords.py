"""GridLAB-D takes any keyword by its number too. The numbers are those of GridLAB-D 6.0.0."""

_STATES = "OPEN CLOSED"
_BY_NUMBER = {
    "transformer_configuration.connect_type": "UNKNOWN WYE_WYE DELTA_DELTA DELTA_GWYE SINGLE_PHASE "
    "SINGLE_PHASE_CENTER_TAPPED",
    "regulator_configuration.connect_type": "UNKNOWN WYE_WYE OPEN_DELTA_ABBC OPEN_DELTA_BCAC OPEN_DELTA_CABA "
    "CLOSED_DELTA",
    "regulator_configuration.Control": "0 MANUAL OUTPUT_VOLTAGE REMOTE_NODE LINE_DROP_COMP",
    "regulator_configuration.control_level": "0 INDIVIDUAL BANK",
    "regulator_configuration.Type": "0 A B",
    "capacitor.control": "MANUAL VAR VOLT VARVOLT CURRENT",
    "capacitor.control_level": "BANK INDIVIDUAL",
    "bustype": "PQ PV SWING SWING_PQ",
    "status": _STATES,
    **{f"switch{phase}": _STATES for phase in "ABC"},
    **{f"phase_{phase}_state": _STATES for phase in "ABC"},
    **{f"phase_{phase}_status": "BLOWN GOOD" for phase in "ABC"},
}
_SETS_OF_PHASES = ("phases", "phases_connected", "pt_phase", "PT_phase", "CT_phase")
_BITS = {"A": 1, "B": 2, "C": 4, "N": 8, "S": 112, "G": 128, "D": 256}


def spelt_out(kind: str, name: str, text: str) -> str:
    """A property's keyword, if its text is the number of one."""
    if not (text.isascii() and text.isdecimal() and len(text) < 5):
        return text
    if name in _SETS_OF_PHASES:
        return "".join(letter for letter, bits in _BITS.items() if int(text) & bits)
    words = _BY_NUMBER.get(f"{kind}.{name}", _BY_NUMBER.get(name, "")).split()
    return words[int(text)] if int(text) < len(words) else text
