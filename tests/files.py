"""Reads outputs and writes inputs with GDAL's own Python bindings, independently of the engine."""

import csv
import html
import re
import shutil
from pathlib import Path

import numpy as np
from osgeo import gdal, ogr, osr

gdal.UseExceptions()
ogr.UseExceptions()


def rows(path):
    """The features of a layer as dicts, each with its OGR `geometry`. In a CSV file, numbers are numbers."""
    file, _, name = str(path).partition("|layername=")
    options = ["AUTODETECT_TYPE=YES"] if file.endswith(".csv") else []
    dataset = gdal.OpenEx(file, gdal.OF_VECTOR, open_options=options)
    layer = dataset.GetLayerByName(name) if name else dataset.GetLayer(0)
    return [{**row.items(), "geometry": row.geometry() and row.geometry().Clone()} for row in layer]


def bands(path):
    """The bands of a raster by name, as arrays of floats with NaN for no data."""
    dataset, found = gdal.Open(str(path)), {}
    for band in map(dataset.GetRasterBand, range(1, dataset.RasterCount + 1)):
        values = band.ReadAsArray().astype(float)
        found[band.GetDescription()] = np.where(values == band.GetNoDataValue(), np.nan, values)
    return found


def figures(result):
    """A run's results without its sentences, which name its files."""
    return {name: value for name, value in result.items() if name not in ("finding", "cautions")}


def everything():
    """The bytes of every file below the current folder, by its path. A folder has False."""
    return {str(path): path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def put_back(before):
    """Makes the current folder what it was when `everything` gave this."""
    for path in Path().iterdir():
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    for path, content in sorted(before.items()):
        Path(path).mkdir() if content is False else Path(path).write_bytes(content)


def contents(name):
    """What an output holds, in a form that can be compared."""
    if name.endswith(".html"):
        return Path(name).read_text()
    elif name.endswith(".tif"):
        return gdal.Open(name).GetGeoTransform(), {
            band: values.tobytes() for band, values in bands(name).items()
        }
    elif name.endswith(".gpkg"):
        dataset = ogr.Open(name)
        layers = sorted({layer.GetName() for layer in dataset} - {"layer_styles"})
        return [row for layer in layers for row in contents(f"{name}|layername={layer}")]
    return [{**row, "geometry": row["geometry"] and row["geometry"].ExportToWkt()} for row in rows(name)]


def report_text(path):
    """The words of a report, without its markup."""
    page = re.sub(r"<style>.*?</style>", "", Path(path).read_text(), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def write_table(path, header, table, encoding="utf-8", **dialect):
    """Writes a CSV file, and returns its path."""
    with open(path, "w", newline="", encoding=encoding) as file:
        csv.writer(file, **dialect).writerows([header, *table])
    return path


def write_points(path, table, crs=None, typed=True, **options):
    """Writes a CSV file with x and y as a point layer, and returns its path. Unless `typed`, fields are text.

    The extension chooses the format, and `options` go to `gdal.VectorTranslate`.
    """
    reading = ["X_POSSIBLE_NAMES=x", "Y_POSSIBLE_NAMES=y", f"AUTODETECT_TYPE={'YES' if typed else 'NO'}"]
    source = gdal.OpenEx(str(table), gdal.OF_VECTOR, open_options=reading)
    gdal.VectorTranslate(str(path), source, dstSRS=crs, reproject=False, **options)
    return path


def write_raster(path, values, transform=None, epsg=None, no_data=None, kind=gdal.GDT_Float64):
    """Writes a GeoTIFF from a 2-D array or a stack of them. By default its cells are 1 x 1 from 0, 0 up."""
    stack = np.asarray(values).reshape(-1, *np.shape(values)[-2:])
    count, height, width = stack.shape
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), width, height, count, kind)
    dataset.SetGeoTransform(transform or (0, 1, 0, height, 0, -1))
    if epsg:
        crs = osr.SpatialReference()
        crs.ImportFromEPSG(epsg)
        dataset.SetSpatialRef(crs)
    for index, band in enumerate(stack, 1):
        dataset.GetRasterBand(index).WriteArray(band)
        if no_data is not None:
            dataset.GetRasterBand(index).SetNoDataValue(no_data)
    dataset.FlushCache()
    return path
