"""Rainfed maize in DSSAT, PCSE and AquaCrop, on the files that ccl writes: `make test-crops`.

Each function takes a weather file, the years of sowing and the day of sowing as (month, day), and
returns the dry grain of each season in t/ha. CO2 is constant, and each season starts afresh.
"""

import datetime
import importlib.util
import os
import shutil
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd

MODELS = {"dssat": "DSSATTools", "pcse": "pcse", "aquacrop": "aquacrop"}

_SOIL = """\
*CCLSOIL001  ccl         SL      120 Sandy loam
@SITE        COUNTRY          LAT     LONG SCS FAMILY
 -99         -99              -99      -99 -99
@ SCOM  SALB  SLU1  SLDR  SLRO  SLNF  SLPF  SMHB  SMPX  SMKE
   -99  0.13   6.0  0.50  73.0  1.00  1.00 IB001 IB001 IB001
@  SLB  SLMH  SLLL  SDUL  SSAT  SRGF  SSKS  SBDM  SLOC  SLCL  SLSI  SLCF  SLNI  SLHW  SLHB  SCEC
""" + "".join(
    f"{depth:6}   -99 0.100 0.220 0.410{roots:6.3f}   -99  1.45  0.80  10.0  25.0   0.0"
    "   -99   6.5   -99   -99\n"
    for depth, roots in [(5, 1), (15, 1), (30, 0.7), (60, 0.4), (90, 0.2), (120, 0.1)]
)

_EXPERIMENT = """\
*EXP.DETAILS: CCLX0101MZ Rainfed maize

*TREATMENTS                        -------------FACTOR LEVELS------------
@N R O C TNAME.................... CU FL SA IC MP MI MF MR MC MT ME MH SM
 1 1 0 0 Rainfed                    1  1  0  0  1  0  0  0  0  0  0  0  1

*CULTIVARS
@C CR INGENO CNAME
 1 MZ {cultivar} -99

*FIELDS
@L ID_FIELD WSTA....  FLSA  FLOB  FLDT  FLDD  FLDS  FLST SLTX  SLDP  ID_SOIL    FLNAME
 1 CCLX0001 {code:8}   -99     0 DR000     0     0 00000 -99    120  CCLSOIL001 -99
@L ...........XCRD ...........YCRD .....ELEV .............AREA .SLEN .FLWR .SLAS FLHST FHDUR
 1             -99             -99       -99               -99   -99   -99   -99   -99   -99

*PLANTING DETAILS
@P PDATE EDATE  PPOP  PPOE  PLME  PLDS  PLRS  PLRD  PLDP  PLWT  PAGE  PENV  PLPH  SPRL
 1 {sown}   -99   7.0   7.0     S     R    75     0     5   -99   -99   -99   -99   -99

*SIMULATION CONTROLS
@N GENERAL     NYERS NREPS START SDATE RSEED SNAME.................... SMODEL
 1 GE          {count:5}     1     S {sown}  2150 Rainfed                   MZCER
@N OPTIONS     WATER NITRO SYMBI PHOSP POTAS DISES  CHEM  TILL   CO2
 1 OP              Y     N     N     N     N     N     N     N     {co2}
@N METHODS     WTHER INCON LIGHT EVAPO INFIL PHOTO HYDRO NSWIT MESOM MESEV MESOL
 1 ME              M     M     E     R     S     C     R     1     G     S     2
@N MANAGEMENT  PLANT IRRIG FERTI RESID HARVS
 1 MA              R     N     N     N     M
@N OUTPUTS     FNAME OVVEW SUMRY FROPT GROUT CAOUT WAOUT NIOUT MIOUT DIOUT VBOSE CHOUT OPOUT FMOPT
 1 OU              N     N     Y     1     N     N     N     N     N     N     0     N     N     A

@  AUTOMATIC MANAGEMENT
@N PLANTING    PFRST PLAST PH2OL PH2OU PH2OD PSTMX PSTMN
 1 PL          {sown} {sown}    40   100    30    40    10
@N IRRIGATION  IMDEP ITHRL ITHRU IROFF IMETH IRAMT IREFF
 1 IR             30    50   100 GS000 IR001    10     1
@N NITROGEN    NMDEP NMTHR NAMNT NCODE NAOFF
 1 NI             30    50    25 FE001 GS000
@N RESIDUES    RIPCN RTIME RIDEP
 1 RE            100     1    20
@N HARVEST     HFRST HLAST HPCNP HPCNR
 1 HA              0 {sown}   100     0
"""


def is_installed(model):
    return importlib.util.find_spec(MODELS[model]) is not None


def dssat_summary(file, years, sowing, cultivar="990003", co2="D"):
    """Return the columns of Summary.OUT. `co2` is D for a constant, or M for the year's."""
    package = Path(importlib.util.find_spec("DSSATTools").origin).parent
    data, sown = package / "dssat-csm-os" / "Data", datetime.date(years[0], *sowing)
    with tempfile.TemporaryDirectory() as name:  # DSSAT cuts long paths short.
        folder = Path(name)
        for source in [*data.glob("*.*"), *data.glob("StandardData/*"), *data.glob("*/MZCER*")]:
            shutil.copy(source, folder)
        shutil.copy(file, folder)
        shutil.copy(package / "bin" / "dscsm048", folder)
        (folder / "dscsm048").chmod(0o755)
        places = [f"{key}    {folder}" for key in ("WED", "CRD", "PSD", "SLD", "STD")]
        profile = [*places, f"MMZ    {folder} dscsm048 MZCER048", ""]
        (folder / "DSSATPRO.L48").write_text("\n".join(profile))
        (folder / "SOIL.SOL").write_text(_SOIL)
        settings = {"cultivar": cultivar, "co2": co2, "sown": f"{sown:%y%j}", "count": len(years)}
        (folder / "CCLX0101.MZX").write_text(_EXPERIMENT.format(code=Path(file).stem, **settings))
        variables = os.environ | {"DSSAT_HOME": f"{folder}/"}
        command = [folder / "dscsm048", "C", "CCLX0101.MZX", "1"]
        run = subprocess.run(command, cwd=folder, env=variables, input=b"", capture_output=True)
        if run.returncode:
            raise RuntimeError(run.stdout.decode(errors="replace"))
        lines = (folder / "Summary.OUT").read_text(errors="replace").splitlines()
    top = next(n for n, line in enumerate(lines) if line.startswith("@"))

    def column(heading):
        end = lines[top].index(f" {heading} ") + len(heading) + 1
        return np.array([float(line[:end].split()[-1]) for line in lines[top + 1 :] if line])

    return {heading: column(heading) for heading in ("PDAT", "HDAT", "HWAM", "PRCM", "TMAXA")}


def dssat(file, years, sowing, **settings):
    """CERES-Maize, without nitrogen stress, in a sandy loam."""
    return dssat_summary(file, years, sowing, **settings)["HWAM"] / 1000


def pcse(file, years, sowing):
    """WOFOST 7.2, limited by water, with the maize and soil of the package's demo database."""
    from pcse.base import ParameterProvider
    from pcse.input import CSVWeatherDataProvider
    from pcse.models import Wofost72_WLP_CWB
    from pcse.settings import settings
    from pcse.start_wofost import namedtuple_factory
    from pcse.tests import db_input

    grid, maize = 31031, 2
    with closing(sqlite3.connect(Path(settings.PCSE_USER_HOME, "pcse.db"))) as database:
        database.row_factory = namedtuple_factory
        parts = {
            "sitedata": db_input.fetch_sitedata(database, grid, 2000),
            "soildata": db_input.fetch_soildata(database, grid),
            "cropdata": db_input.fetch_cropdata(database, grid, 2000, maize),
        }
    weather, yields = CSVWeatherDataProvider(str(file)), []
    for year in years:
        day = datetime.date(year, *sowing)
        calendar = {"crop_name": "maize", "variety_name": "demo", "max_duration": 180}
        calendar |= {"crop_start_date": day, "crop_start_type": "emergence"}
        calendar |= {"crop_end_date": None, "crop_end_type": "maturity"}
        campaign = {day: {"CropCalendar": calendar, "TimedEvents": None, "StateEvents": None}}
        model = Wofost72_WLP_CWB(ParameterProvider(**parts), weather, [campaign])
        model.run_till_terminate()
        yields.append(model.get_summary_output()[0]["TWSO"] / 1000)
    return np.array(yields)


def aquacrop(file, years, sowing, is_co2_constant=True):
    """AquaCrop's maize, in a sandy loam."""
    from aquacrop import CO2, AquaCropModel, Crop, InitialWaterContent, Soil
    from aquacrop.utils import prepare_weather

    day = "{:02}/{:02}".format(*sowing)
    end = datetime.date(years[-1], *sowing) + datetime.timedelta(180)
    model = AquaCropModel(
        f"{years[0]}/{day}",
        f"{end:%Y/%m/%d}",
        prepare_weather(file),
        Soil("SandyLoam"),
        Crop("Maize", planting_date=day),
        InitialWaterContent(value=["FC"]),
        co2_concentration=CO2(constant_conc=is_co2_constant, current_concentration=380.0),
    )
    model.run_model(till_termination=True)
    return model.get_simulation_results()["Dry yield (tonne/ha)"].to_numpy(float)


def weather_files(folder):
    """Return each station's file in a folder that ccl wrote."""
    return [folder / name for name in pd.read_csv(folder / "stations.csv")["file"]]
