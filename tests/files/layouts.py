"""Writers of one station's record, a Series of millimetres by date, in each layout that is read."""

import calendar

import numpy as np
import pandas as pd

NAMES = {
    "fr": "janv. févr. mars avril mai juin juil. août sept. oct. nov. déc.",
    "es": "ene feb mar abr mayo jun jul ago septiembre oct nov dic",
    "pt": "Jan Fev Mar Abr Mai Jun Jul Ago Set Out Nov Dez",
    "de": "Januar Februar März April Mai Juni Juli August September Oktober November Dezember",
}
FRENCH, SPANISH, PORTUGUESE, GERMAN = (names.split() for names in NAMES.values())
DAYS = range(1, 32)


def spelled(value, gap="", factor=1, mark="."):
    return gap if np.isnan(value) else f"{round(value * factor, 4):g}".replace(".", mark)


def daily(header, row, gap="NA", **spelling):
    """A line for each day; `row` takes the date `d`, the value `v` and a temperature `t`."""

    def write(mm):
        rows = (
            row.format(
                d=day,
                v=spelled(value, gap, **spelling),
                j=day.day_of_year,
                t=20 + day.day / 10,
                fr=FRENCH[day.month - 1],
                es=SPANISH[day.month - 1],
                de=GERMAN[day.month - 1],
            )
            for day, value in mm.items()
        )
        return header + "".join(f"{line}\n" for line in rows)

    return write


def on(mm, year, month, day, gap="", absent="", **spelling):
    if day > calendar.monthrange(year, month)[1]:
        return absent
    return spelled(mm.get(pd.Timestamp(year, month, day), np.nan), gap, **spelling)


def monthly(header, start, end="", mark=",", cell="{}", **spelling):
    """A line for each month, with 31 days."""

    def write(mm):
        lines = [
            start.format(p=p, pt=PORTUGUESE[p.month - 1])
            + mark.join(cell.format(on(mm, p.year, p.month, day, **spelling)) for day in DAYS)
            + end
            for p in mm.index.to_period("M").unique()
        ]
        return header + "\n".join(lines) + "\n"

    return write


def numbered(form, mark=","):
    return mark.join(form.format(day) for day in DAYS)


def by_day_and_month(mm, names=PORTUGUESE):
    lines = [
        f"{year},{day}," + ",".join(on(mm, year, month, day) for month in range(1, 13))
        for year in mm.index.year.unique()
        for day in DAYS
    ]
    return "\n".join(["Ano,Dia," + ",".join(names), *lines, ""])


def blocks_of_years(mm):
    lines = []
    for year in mm.index.year.unique():
        lines += [f"Jahr {year}" + ";" * 12, "Tag;" + ";".join(GERMAN)]
        lines += [
            f"{day};" + ";".join(on(mm, year, month, day, absent="-") for month in range(1, 13))
            for day in DAYS
        ]
        lines += ["Summe" + ";99" * 12, ""]
    return "\n".join(lines)


def by_year(header, start):
    def write(mm):
        years = mm.index.year.unique()
        lines = [
            start.format(d=d) + ",".join(on(mm, year, d.month, d.day) for year in years)
            for d in pd.date_range("2000-01-01", "2000-12-31")
        ]
        return "\n".join([header + ",".join(map(str, years)), *lines, ""])

    return write


def day_of_year(mm, year, day):
    date = pd.Timestamp(year, 1, 1) + pd.Timedelta(days=day - 1)
    return spelled(mm.get(date, np.nan)) if date.year == year else ""


def by_year_and_number(mm):
    years = mm.index.year.unique()
    lines = [f"{n}," + ",".join(day_of_year(mm, y, n) for y in years) for n in range(1, 367)]
    return "\n".join(["DOY," + ",".join(map(str, years)), *lines, ""])


def row_per_year(mm):
    days = range(1, 367)
    lines = [
        f"{y}," + ",".join(day_of_year(mm, y, n) for n in days) for y in mm.index.year.unique()
    ]
    return "\n".join(["year," + ",".join(f"d{n}" for n in days), *lines, ""])


def swat_column(mm):
    return f"{mm.index[0]:%Y%m%d}\n" + "".join(f"{spelled(value, '-99.0')}\n" for value in mm)


POWER = """-BEGIN HEADER-
NASA/POWER Daily Data
Dates (month/day/year): 01/01/2001 through 12/31/2001
Location: Latitude  9.5   Longitude -38.25
Elevation from MERRA-2: Average for 0.5 x 0.625 degree lat/lon region = 300 meters
Parameter(s):
T2M             Temperature at 2 Meters (C)
PRECTOTCORR     Precipitation Corrected (mm/day)
-END HEADER-
"""
SILO = """"17701231" 365 31/12/1770 -99.9 999 9999.9 999
" The first line is a dummy, so that spreadsheets sense the columns"
""
" * Patched Point data for station: 40001 ALDER CREEK     Lat: 9.5 Long: -38.25"
Date       Day Date2      T.Max Smx Rain   Srn
(yyyymmdd)  () (ddmmyyyy)  (oC)  ()  (mm)  ()
"""
KNMI = """# SOURCE: KNMI
# Comment: these series are inhomogeneous, in 2 ways
# STN         LON(east)   LAT(north)  ALT(m)      NAME
# 901         -38.250     9.500       1.90        De Els
# RH        : Daily precipitation amount (in 0.1 mm) (-1 for <0.05 mm)
#
# STN,YYYYMMDD,   TG,   DR,   RH,  RHX
"""
BUREAU = (
    "dc,Station Number,Year Month Day in YYYY,MM,DD format,Precipitation in the 24 hours before 9am"
    " (local time) in mm,Quality of precipitation value,Accumulated number of days over which the "
    "precipitation was measured,Maximum temperature in 24 hours after 9am in Degrees C,#\n"
)
HIDROWEB = (
    "Sistema de Informações Hidrológicas\n\nNivelConsistencia: 1 = Bruto, 2 = Consistido\n\n"
    "EstacaoCodigo;NivelConsistencia;Data;Maxima;Total;"
    f"{numbered('Chuva{:02}', ';')};{numbered('Chuva{:02}Status', ';')};\n"
)
FUNCEME = f"Municipios;Postos;Latitude;Longitude;Anos;Meses;Total;{numbered('Dia{}', ';')}\n"

# Those that give a position put the station at 9.5 N, 38.25 W.
PLACED = {
    "Daymet": daily(
        "Latitude: 9.5  Longitude: -38.25\nTile: 11208\nElevation: 243 meters\n"
        "How to cite: A; B; and C. 2016; Daymet; Version 3\n\n"
        "year,yday,dayl (s),prcp (mm/day),swe (kg/m^2),tmax (deg c)\n",
        "{d.year}.0,{j}.0,34905.6,{v},0.0,{t}",
    ),
    "POWER by day of year": daily(
        POWER + "YEAR,DOY,T2M,RH2M,PRECTOTCORR\n", "{d.year},{j},{t},80.5,{v}", "-999"
    ),
    "POWER by month and day": daily(
        POWER + "YEAR,MO,DY,PRECTOTCORR,T2M\n", "{d.year},{d.month},{d.day},{v},{t}", "-999"
    ),
    "APSIM": daily(
        "[weather.met.weather]\n! made in 2001\nlatitude = 9.5 (DECIMAL DEGREES)\n"
        "longitude = -38.25 (DECIMAL DEGREES)\ntav = 19.5 (oC) ! annual average\n\n"
        "year  day radn  maxt   mint  rain  evap\n ()   () (MJ/m^2) (oC)  (oC)  (mm)  (mm)\n",
        "{d.year}  {j}  24.0  {t}  18.0  {v}  7.0",
    ),
    "DSSAT": daily(
        "$WEATHER DATA : Alder\n\n@ INSI      LAT     LONG  ELEV   TAV\n"
        "  ALDR    9.500  -38.250   -99  12.0\n@  DATE  SRAD  TMAX  TMIN  RAIN  DEWP\n",
        "{d.year}{j:03}       {t:5}  -3.5 {v:>5}",
        "-99",
    ),
    "SWAT+": daily(
        "alder.pcp: Precipitation data\nnbyr tstep lat lon elev\n  2  0  9.500  -38.250  100.0\n",
        "{d.year} {j:4} {v}",
        "-99.0",
    ),
    "CDT": daily("ID,ALDER\nLON,-38.25\nDAILY/LAT,9.5\n", "{d:%Y%m%d},{v}", "-99"),
    "CPT": daily(
        "xmlns:cpt=http://iri.columbia.edu/CPT/v10/\ncpt:nfields=1\ncpt:field=prcp, cpt:nrow=9, "
        "cpt:ncol=1, cpt:row=T, cpt:col=station, cpt:units=mm, cpt:missing=-1.0\n"
        "\tALDER\ncpt:X\t-38.25\ncpt:Y\t9.5\n",
        "{d:%Y-%m-%d}\t{v}",
        "-1",
    ),
    "coordinates below the header": daily(
        "year,month,day,Alder\n,,lat,9.5\n,,lon,-38.25\n", "{d.year},{d.month},{d.day},{v}"
    ),
    "coordinates above the header": daily(
        "Latitude,9.5\nLongitude,-38.25\nDate,Alder\n", "{d:%Y-%m-%d},{v}"
    ),
    "Open-Meteo": daily(
        "latitude,longitude,elevation,timezone\n9.5,-38.25,300.0,GMT\n\n"
        "time,temperature_2m_max (°C),precipitation_sum (mm),precipitation_hours (h)\n",
        "{d:%Y-%m-%d},{t},{v},3.0",
    ),
    "GPCC": daily("990  9.5000  -38.2500 BRA  Alder\n", "{d:%d %m %Y} {v} -999.9 -999.9", "-999.9"),
    "SILO standard": daily(SILO, "{d:%Y%m%d} {j} {d.day}-{d:%m-%Y} {t} 25 {v} 0", "-99.9"),
    "KNMI": daily(KNMI, "  901,{d:%Y%m%d},  55,  10,{v:>5},   -1", "", factor=10),
    "Meteo-France": daily(
        "NUM_POSTE;NOM_USUEL;LAT;LON;ALTI;AAAAMMJJ;RR;QRR;TN;QTN\n",
        "01001001;VAL;9.5;-38.25;610;{d:%Y%m%d};{v};1;{t};9",
        "",
    ),
    "FUNCEME": monthly(
        FUNCEME,
        "Alder;ALDER;9.5;-38.25;{p.year};{p.month};99.5;",
        mark=";",
        gap="999.0",
        absent="888.0",
    ),
    "months with a station": monthly(
        f"Code,Name,Lat,Lon,Year,Month,{numbered('{}')},Total\n",
        "7,Alder,9.5,-38.25,{p.year},{p.month},",
        ",99",
    ),
}
LAYOUTS = PLACED | {
    "CAMELS": daily(
        " 46.84\n353.00\n2260093113\nYear Mnth Day Hr dayl(s) prcp(mm/day) swe(mm) tmax(C)\n",
        "{d:%Y %m %d} 12\t31185.9\t{v}\t0.00\t{t}",
    ),
    "RClimDex": daily("", "{d.year}\t{d.month}\t{d.day}\t{v}\t{t}\t15.5", "-99.9"),
    "no header, with a station": daily("", "A17,{d.year},{d.month},{d.day},{v}"),
    "parts of a date in Polish": daily("Rok;Miesiąc;Dzień;Olsza\n", "{d:%Y;%m;%d};{v}", mark=","),
    "year and day of year": daily("Year,DOY,Alder\n", "{d.year},{j},{v}"),
    "year and day of year in one": daily("DATE,SRAD,RAIN\n", "{d.year}{j:03},{t},{v}"),
    "remarks and a rule": lambda mm: (
        daily("date rain\n", "{d:%Y-%m-%d} {v} ! checked")(mm) + "------\n"
    ),
    "French months": daily("Année;Mois;Jour;Pluie\n", "{d.year};{fr};{d.day};{v}", mark=","),
    "French dates": daily("Date;RR;TX;TN\n", "{d.day} {fr} {d.year};{v};{t};12,5", mark=","),
    "Spanish dates": daily(
        "Fecha,Temperatura máxima,Precipitación total diaria (mm)\n",
        "{d.day} de {es} de {d.year},{t},{v}",
    ),
    "German dates": daily("Datum;Niederschlag;Temperatur\n", "{d.day}. {de} {d.year};{v};{t}"),
    "date last": daily("waarde,bron,tijdstip\n", "{v},handmatig,{d:%Y-%m-%d}T00:00:00Z"),
    "date in the middle": daily("a,b,c,station,Alder mm,date\n", "x,y,z,7,{v},{d:%Y-%m-%d}"),
    "dashes": daily("date       Alder\n---------- -----\n", "{d:%Y-%m-%d} {v}"),
    "units and dashes": daily("Year,Month,Day,Alder\n-,-,-,mm\n", "{d:%Y,%m,%d},{v}"),
    "a row for each element": daily(
        "station,date,kind,value\n", "7,{d:%Y-%m-%d},TMAX,{t}\n7,{d:%Y-%m-%d},PRECIP,{v}"
    ),
    "KNMI rain station": daily(
        "RD = 24-hour sum in tenths of a mm\n\nSTN,YYYYMMDD,   RD,   SX,\n",
        "901,{d:%Y%m%d},{v:>5},    0,",
        "",
        factor=10,
    ),
    "Meteo-France API": daily("POSTE;DATE;RR;QRR\n", "01001001;{d:%Y%m%d};{v};1", "", mark=","),
    "Bureau dc": daily(BUREAU, "dc,014015,{d:%Y,%m,%d},{v:>6},Y, 1,{t},#", ""),
    "SWAT column": swat_column,
    "Hidroweb": monthly(
        HIDROWEB, "09900001;1;01/{p.month:02}/{p.year};9,5;99,5;", ";" + "1;" * 31, ";"
    ),
    "months by name": monthly(f"Ano,Mês,{numbered('Dia {}')}\n", "{p.year},{pt},", absent="-99"),
    "months as dates": monthly(f"station,month,{numbered('D{:02}')}\n", "7,{p},", absent="0"),
    "months with flags": monthly(
        f"id,year,month,element,{numbered('value{0},flag{0}')}\n",
        "7,{p.year},{p.month},PRCP,",
        cell="{},",
    ),
    "months without a header": monthly(
        "", "{p.year} {p.month} ", mark=" ", gap="-99", absent="-99"
    ),
    "days by months": by_day_and_month,
    "days by initials": lambda mm: by_day_and_month(mm, "JFMAMJJASOND"),
    "days by numbers of months": lambda mm: by_day_and_month(mm, map(str, range(1, 13))),
    "days by months with points": lambda mm: by_day_and_month(mm, (f"{n}.0" for n in range(1, 13))),
    "months beside a time of day": monthly(
        f"id,YEAR,MN,time,{numbered('{}.0')}\n", "7,{p.year},{p.month},09:00,"
    ),
    "years by day and month in figures": by_year("Date,", "{d:%d/%m},"),
    "years by unnamed dates": by_year(",", "{d:%b} {d.day},"),
    "blocks of years": blocks_of_years,
    "years by month and day": by_year("Month,Day,", "{d.month},{d.day},"),
    "years by date": by_year("Date,", "{d.day}-{d:%b},"),
    "years by day of year": by_year_and_number,
    "years with a row for 29 February": by_year("Day,", "{d.day_of_year},"),
    "a row for each year": row_per_year,
}
