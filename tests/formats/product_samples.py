"""Small product files, made up for the tests."""

import numpy as np


def labelled(*lines):
    return "".join(f"{content:60}{label}\n" for content, label in lines)


def antenna(kind, offsets_mm, serial="", valid=(), variation_mm=lambda azimuth, zenith: 0 * zenith, step=0):
    """`offsets_mm` are by frequency, such as G01."""
    zenith = np.arange(0, 91, 10.0)
    text = labelled(
        ("", "START OF ANTENNA"),
        (f"{kind:20}{serial:20}", "TYPE / SERIAL NO"),
        (f"  {step:6.1f}", "DAZI"),
        ("     0.0  90.0  10.0", "ZEN1 / ZEN2 / DZEN"),
        *zip(valid, ("VALID FROM", "VALID UNTIL"), strict=False),
    )

    def row(title, azimuth):
        return f"{title:>8}" + "".join(f"{value:8.2f}" for value in variation_mm(azimuth, zenith)) + "\n"

    for frequency, offset in offsets_mm.items():
        text += labelled(
            (f"   {frequency}", "START OF FREQUENCY"),
            ("".join(f"{v:10.2f}" for v in offset), "NORTH / EAST / UP"),
        )
        text += row("NOAZI", 0) + "".join(row(f"{a:.1f}", a) for a in (range(0, 361, step) if step else ()))
        text += labelled((f"   {frequency}", "END OF FREQUENCY"))
    return text + labelled(("", "END OF ANTENNA"))


def antex(*antennas):
    header = labelled(
        ("     1.4            M", "ANTEX VERSION / SYST"), ("A", "PCV TYPE / REFANT"), ("", "END OF HEADER")
    )
    return (header + "".join(antennas)).encode()


def blq(station, place="", m2_up_m=0.02, lag_deg=30.0):
    rows = [
        f"{m2_up_m:8.5f}" + "  .00000" * 10,
        *["  .00000" * 11] * 2,
        *[f"{lag_deg:7.1f}" + "    0.0" * 10] * 3,
    ]
    return "\n".join(
        ["$$ Ocean loading displacement", f"  {station}", f"$$ {station}, RADI TANG {place}", *rows, ""]
    ).encode()


def met(marker, records, version="3.04", types=("PR", "TD", "HR"), extra=()):
    header = labelled(
        (f"{version:>9}           METEOROLOGICAL DATA", "RINEX VERSION / TYPE"),
        (marker, "MARKER NAME"),
        (f"{len(types):6}" + "".join(f"{code:>6}" for code in types[:9]), "# / TYPES OF OBSERV"),
        *(
            [(" " * 6 + "".join(f"{code:>6}" for code in types[9:]), "# / TYPES OF OBSERV")]
            if types[9:]
            else []
        ),
        *extra,
        ("", "END OF HEADER"),
    )
    return (header + "\n".join(records) + "\n").encode()


ERP = b"""version 2
  MJD         X        Y     UT1-UTC    LOD
60827.50   100000   430000   290000   5000
60828.50   102000   431000   280000   5000
"""

SINEX = b"""%=SNX 2.02 XYZ 20:001:00000 XYZ 10:001:00000 20:001:00000 P    12 2 S
+SOLUTION/EPOCHS
*CODE PT SOLN T _DATA_START_ __DATA_END__ _MEAN_EPOCH_
 ABCD  A    1 P 05:001:00000 14:365:86399 10:001:00000
 ABCD  A    2 P 15:001:00000 20:001:00000 17:001:00000
-SOLUTION/EPOCHS
+SOLUTION/APRIORI
     1 STAX   ABCD  A    1 10:001:00000 m    2  4.00000900000000e+06 0.0e+00
-SOLUTION/APRIORI
+SOLUTION/ESTIMATE
     1 STAX   ABCD  A    1 10:001:00000 m    2  4.00000000000000e+06 1.0e-03
     2 STAY   ABCD  A    1 10:001:00000 m    2  1.00000000000000e+06 1.0e-03
     3 STAZ   ABCD  A    1 10:001:00000 m    2  4.85000000000000e+06 1.0e-03
     4 VELX   ABCD  A    1 10:001:00000 m/y  2 -2.00000000000000e-02 1.0e-03
     5 STAX   ABCD  A    2 10:001:00000 m    2  4.00000100000000D+06 1.0e-03
     6 STAY   ABCD  A    2 10:001:00000 m    2  1.00000000000000e+06 1.0e-03
     7 STAZ   ABCD  A    2 10:001:00000 m    2  4.85000000000000e+06 1.0e-03
-SOLUTION/ESTIMATE
%ENDSNX
"""

TRO_OLD = b"""%=TRO 0.01 XYZ 16:010:00000 XYZ 16:005:00000 16:006:00000 P  MIX
+TROP/DESCRIPTION
 SOLUTION_FIELDS_1             TROTOT STDDEV
-TROP/DESCRIPTION
+TROP/SOLUTION
*SITE ____EPOCH___ TROTOT STDDEV
 ABCD 16:005:01800 2401.5    1.2
 ABCD 16:005:05400 -999.9    1.2
 EFGH 16:005:01800 2290.0    1.2
-TROP/SOLUTION
"""

TRO_NEW = b"""%=TRO 2.00 XYZ 2025:153:00000 XYZ 2025:152:00000 2025:153:00000 P MIX
+TROP/DESCRIPTION
 TIME SYSTEM                   UTC
 TROPO PARAMETER NAMES         TROTOT STDDEV TROWET IWV
 TROPO PARAMETER UNITS         1e+03  1e+03  1      1
-TROP/DESCRIPTION
+TROP/SOLUTION
 ABCD00XYZ 2025:152:43200 2401.5 1.2 0.1234 19.5
-TROP/SOLUTION
"""
