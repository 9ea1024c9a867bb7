"""What a file is that we cannot read, and what its owner can do."""

import re

_CONVERT = "Convert it to RINEX first, with {}."
_CONVBIN = _CONVERT.format("RTKLIB's convbin or the maker's converter")

# A stream may be joined in mid-message, so its frame mark is looked for several times, not at the start.
_RAW_STREAMS = [
    (rb"\xb5\x62[\x01\x02\x0a\x0d]", "a raw u-blox log (UBX)", _CONVBIN),
    (
        rb"\$@..[\x00-\xff][\x0f-\x17\x2f-\x37\x4f-\x57]",
        "a raw Septentrio log (SBF)",
        _CONVERT.format("sbf2rin"),
    ),
    (rb"\xaa\x44[\x12\x13\xb5]", "a raw NovAtel or Unicore log", _CONVBIN),
    (rb"\xd3[\x00-\x03].[\x3e-\x4d]", "a raw RTCM 3 stream", _CONVBIN),
]
_SIGNATURES = [
    (rb"(?i)\s*(<\?xml[^>]*>\s*)?(<!--|<!doctype html|<html|<head|<body|<title|<h1)", "a web page (HTML)",
     "The download probably failed or asked for a login. Download the file again."),
    (rb"version https://git-lfs", "a Git LFS pointer", "Fetch the file itself with `git lfs pull`."),
    (rb"JP055", "a raw Javad or Topcon log", _CONVBIN),
    (rb"7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd", "a 7z, RAR or Zstandard archive", "Unpack it, or pack it as zip."),
    (rb"%PDF", "a PDF document", "Load the RINEX or SP3 file itself."),
    (rb"[^\n]{60}IONEX VERSION", "an ionosphere map (IONEX)", "It is not needed: leave it out."),
    (rb"%=BIA", "a bias file (Bias-SINEX)", "It is not needed: leave it out."),
    (rb"(?s).{0,200}\$G[A-Z](GGA|RMC|GSV|GSA),", "an NMEA log, which has positions but no carrier phases",
     "Log raw observations, and convert them to RINEX."),
    (rb"(?s)#.{0,2000}# Raw,", "an Android GnssLogger log", "Switch on RINEX logging in the app."),
]  # fmt: skip
# These have no published signature.
_BY_SUFFIX = [
    (r"\.(t0[0-4]|r17|r27)$", "a raw Trimble log", _CONVERT.format("Trimble's Convert To RINEX")),
    (r"\.(m\d\d|mdb|lb2)$", "a raw Leica log", _CONVERT.format("Leica's converter")),
    (r"\.(jps|tps|ubx|sbf|\d\d_|rtcm3?|bnx|binex|hcn)$", "a raw receiver log", _CONVBIN),
]


def explain(data: bytes, name: str) -> str:
    """The message for a file that no reader knows."""
    head = data[:65_536]
    if not head.strip():
        return f"{name} is empty. Export or download it again."
    is_binary = bool(re.search(rb"[\x00-\x08]", head))
    found = [
        *(row for row in _RAW_STREAMS if is_binary and _is_framed(head, row[0])),
        *(row for row in _SIGNATURES if re.match(row[0], head[:4096])),
        *(row for row in _BY_SUFFIX if is_binary and re.search(row[0], name.lower())),
    ]
    if found:
        return f"{name} is {found[0][1]}. {found[0][2]}"
    if is_binary:
        return f"{name} is a binary file of unknown kind, perhaps a raw receiver log. {_CONVBIN}"
    if b"RINEX VERSION" not in head and re.search(rb"(?m)TYPES OF OBS|OBS TYPES|^> \d{4} ", head):
        return f"{name} looks like RINEX whose first line (RINEX VERSION / TYPE) is lost. Export it again."
    return (
        f"{name} is not RINEX, SP3, ANTEX, BLQ, ERP or SINEX. Load RINEX observations, "
        "and RINEX navigation or SP3 for the orbits."
    )


def _is_framed(head: bytes, mark: bytes) -> bool:
    pattern = re.compile(mark, re.DOTALL)
    return bool(pattern.match(head)) or len(pattern.findall(head)) >= 8
