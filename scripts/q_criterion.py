"""Render the vortices of a run as Q-criterion surfaces, with ParaView.

    pvbatch scripts/q_criterion.py runs/case --time 9 -o vortices.png

Without a display, put `xvfb-run -a` in front.
"""

import argparse
import math
import sys
from pathlib import Path
from typing import Any

from paraview import simple

COLOURINGS = ("vorticity", "velocity")
INK = [0.13, 0.15, 0.18]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description="Render Q-criterion surfaces of an rles run.")
    parser.add_argument("folder", type=Path, help="the folder that rles run wrote to")
    parser.add_argument("-o", "--out", type=Path, help="default: q-criterion.png in the folder")
    when = parser.add_mutually_exclusive_group()
    when.add_argument("--time", type=float, help="use the nearest output time; default: the last")
    when.add_argument("--all", action="store_true", help="one numbered picture an output time")
    parser.add_argument("--level", type=float, help="the value of Q; default: from the flow")
    parser.add_argument("--colour", choices=COLOURINGS, default="velocity")
    parser.add_argument("--size", type=int, nargs=2, default=[1400, 1100], metavar=("W", "H"))
    parser.add_argument("--azimuth", type=float, default=32, help="degrees round the z axis")
    parser.add_argument("--elevation", type=float, default=22, help="degrees above the xy plane")
    parser.add_argument("--zoom", type=float, default=1, help="above 1 to come closer")
    return parser.parse_args()


def output_times(reader: Any) -> list[float]:
    times = reader.TimestepValues
    return [times] if isinstance(times, float) else list(times) or [0.0]


def away_from(box: list[float]) -> str:
    """A formula that is 0 in and around a box, and 1 elsewhere."""
    ends = list(zip(box[0::2], box[1::2], strict=True))
    margin = min(high - low for low, high in ends) / 2
    x, y, z = (
        f"max({low - margin} - coords{axis}, coords{axis} - ({high + margin}))"
        for axis, (low, high) in zip("XYZ", ends, strict=True)
    )
    return f"max(0, sign(max({x}, max({y}, {z}))))"


def default_level(reader: Any, time: float, bodies: list[float] | None) -> float:
    """Half the mean of Q, weighted by Q itself, over the places where it is positive.

    Unlike a quantile it does not depend on how much of the box is at rest, and unlike the
    maximum it does not hang on one node. The box of the bodies is left out, since their boundary
    layers would outweigh the wake.
    """
    positive = "max(q_criterion, 0)" + (f" * {away_from(bodies)}" if bodies else "")
    first = simple.Calculator(Input=reader, ResultArrayName="first", Function=positive)
    second = simple.Calculator(Input=first, ResultArrayName="second", Function="first^2")
    sums = simple.IntegrateVariables(Input=second)
    sums.UpdatePipeline(time)
    totals = [sums.PointData[name].GetRange()[1] for name in ("first", "second")]
    if totals[0] > 0:
        return float(0.5 * totals[1] / totals[0])
    return default_level(reader, time, None) if bodies else 0.0


def aim_camera(view: Any, bounds: list[float], azimuth: float, elevation: float) -> None:
    centre = [(bounds[2 * i] + bounds[2 * i + 1]) / 2 for i in range(3)]
    radius = math.dist(bounds[0::2], bounds[1::2]) / 2
    turn, rise = math.radians(azimuth), math.radians(elevation)
    towards = [math.cos(turn) * math.cos(rise), math.sin(turn) * math.cos(rise), math.sin(rise)]
    view.CameraViewUp = [0, 0, 1]
    view.CameraFocalPoint = centre
    view.CameraPosition = [c + 4.5 * radius * t for c, t in zip(centre, towards, strict=True)]


def colour_surfaces(view: Any, surfaces: Any, name: str) -> None:
    shown = simple.Show(surfaces, view)
    shown.Ambient, shown.Diffuse, shown.Specular = 0.22, 0.9, 0.35
    if name not in surfaces.PointData.keys():  # noqa: SIM118 (it is no dict)
        return
    simple.ColorBy(shown, ("POINTS", name, "Magnitude"))
    scale = simple.GetColorTransferFunction(name)
    scale.ApplyPreset("Viridis (matplotlib)", True)
    scale.RescaleTransferFunction(*surfaces.PointData[name].GetRange(-1))
    scale.AutomaticRescaleRangeMode = "Never"
    shown.SetScalarBarVisibility(view, True)
    bar = simple.GetScalarBar(scale, view)
    bar.Title, bar.ComponentTitle = name, ""
    bar.TitleColor = bar.LabelColor = INK
    bar.TitleFontSize = bar.LabelFontSize = round(view.ViewSize[1] / 50)
    bar.AddRangeLabels = 0


def show_bodies(view: Any, folder: Path) -> list[Any]:
    """Draw the run's bodies, if it has any, and return what was drawn."""
    if (collection := folder / "bodies.pvd").is_file():
        surfaces = simple.PVDReader(FileName=str(collection))
    elif (collection := folder / "bodies.xdmf").is_file():
        surfaces = simple.ExtractSurface(Input=simple.XDMFReader(FileNames=[str(collection)]))
    else:
        return []
    bodies = simple.GenerateSurfaceNormals(Input=surfaces)
    shown = simple.Show(bodies, view)
    shown.ColorArrayName = ["POINTS", ""]
    shown.AmbientColor = shown.DiffuseColor = [0.72, 0.73, 0.76]
    shown.Ambient, shown.Specular = 0.2, 0.3
    return [bodies]


def bounds_of(sources: list[Any], time: float) -> list[float] | None:
    """The box around those of the sources that hold something at this time."""
    for source in sources:
        source.UpdatePipeline(time)
    contents = [source.GetDataInformation() for source in sources]
    boxes = [content.GetBounds() for content in contents if content.GetNumberOfPoints()]
    return [(max if i % 2 else min)(box[i] for box in boxes) for i in range(6)] if boxes else None


def main() -> None:
    arguments = parse_arguments()
    collection = arguments.folder / "field.pvd"
    if not collection.is_file():
        sys.exit(f"error: there is no {collection}; give the folder that rles run wrote to")
    reader = simple.PVDReader(FileName=str(collection))
    times = output_times(reader)
    wanted = times[-1] if arguments.time is None else arguments.time
    time = min(times, key=lambda other: abs(other - wanted))
    reader.UpdatePipeline(time)
    # ParaView only logs a reader's errors.
    if "q_criterion" not in reader.PointData.keys():  # noqa: SIM118 (it is no dict)
        sys.exit(f"error: cannot read the field at t = {time:g} from {collection}")

    view = simple.CreateRenderView(ViewSize=arguments.size)
    bodies = show_bodies(view, arguments.folder)
    level = arguments.level
    if level is None:
        level = default_level(reader, time, bounds_of(bodies, time))
    surfaces = simple.Contour(Input=reader, ContourBy=["POINTS", "q_criterion"])
    surfaces.Isosurfaces = [level]
    surfaces.UpdatePipeline(time)
    if surfaces.GetDataInformation().GetNumberOfCells() == 0:
        low, high = reader.PointData["q_criterion"].GetRange()
        print(f"warning: no surface at Q = {level:g}; Q runs from {low:g} to {high:g}")

    # Show takes its defaults from the scene's time, and at the first there may be no surface.
    scene = simple.GetAnimationScene()
    scene.UpdateAnimationUsingDataTimeSteps()
    scene.AnimationTime = time
    view.UseColorPaletteForBackground, view.Background = 0, [1, 1, 1]
    view.OrientationAxesLabelColor = INK
    view.UseFXAA = 1
    framed = [surfaces, *bodies]
    # An unbounded flow has no box, so the camera frames its vortices.
    if "vtu" not in collection.read_text():
        framed = [reader]
        box = simple.Show(simple.Outline(Input=reader), view)
        box.AmbientColor = box.DiffuseColor = [0.55, 0.58, 0.62]
    colour_surfaces(view, surfaces, arguments.colour)
    if bodies:
        # At the wake's level a surface wraps each body.
        simple.GetDisplayProperties(surfaces, view).Opacity = 0.5
    caption = simple.Text()
    label = simple.Show(caption, view)
    label.Color, label.FontSize = INK, round(arguments.size[1] / 45)
    simple.Render(view)

    out = arguments.out or arguments.folder / "q-criterion.png"
    for number, moment in enumerate(times if arguments.all else [time]):
        scene.AnimationTime = moment
        bounds = bounds_of(framed, moment) or bounds_of([reader], moment) or [0.0, 1.0] * 3
        view.CameraViewAngle = 24 / arguments.zoom
        aim_camera(view, bounds, arguments.azimuth, arguments.elevation)
        caption.Text = f"Q = {level:.3g},  t = {moment:g}"
        path = out.with_stem(f"{out.stem}_{number:04}") if arguments.all else out
        simple.SaveScreenshot(str(path), view, ImageResolution=arguments.size)
        if not path.is_file():
            sys.exit(f"error: cannot write {path}")
        print(f"{path}: {caption.Text}")


if __name__ == "__main__":
    main()
