"""A plate, a stiffened panel and a box girder as CalculiX jobs. Both ends lie at mid-span, and stay plane."""

from dataclasses import replace
from itertools import pairwise, product

import numpy as np

from bayeshull.ship.profiles import parse_profile
from benchmarks.finite_elements.calculix import Job, X, Y, Z
from benchmarks.finite_elements.mesh import YOUNG_MODULUS_MPA, Mesh, Wall, half_waves


def wasted(profile, loss_mm):
    bar = parse_profile(profile)
    flange_mm = bar.flange_thickness_mm - loss_mm * (bar.shape != "FB")
    return replace(bar, web_thickness_mm=bar.web_thickness_mm - loss_mm, flange_thickness_mm=flange_mm)


def panel_job(wall, span_mm, density, is_perfect=False):
    """One bay's width, from mid-bay to mid-bay. Its edges stay straight, and are free to move apart."""
    mesh = Mesh(span_mm, density.half_wave * half_waves(span_mm, wall.spacing_mm), is_perfect)
    mesh.extrude(wall, list(wall.rectangles(density)))
    job = Job(mesh)
    end, edge = job.spare_node(), job.spare_node()
    job.driven = (end, X)
    for node in mesh.nodes(x=span_mm):
        job.tie(node, X, (end, X, 1.0))
    job.fix(mesh.nodes(y=wall.from_mm), Y)
    for node in mesh.nodes(y=wall.to_mm):
        job.tie(node, Y, (edge, Y, 1.0))
    supported = mesh.nodes(x=span_mm / 2, z=0)
    job.fix(supported if wall.profile else supported | mesh.nodes(y=0, z=0), Z)
    _hold_webs_at_the_frame(job, wall)
    return job


def one_bay(plate_mm, spacing_mm, profile, yield_mpa):
    return Wall(plate_mm, spacing_mm, profile, yield_mpa, -spacing_mm / 2, spacing_mm / 2)


def panel_curve(wall, span_mm, density):
    """Return rows of the strain over the yield strain, and the mean stress in MPa."""
    job = panel_job(wall, span_mm, density)
    area_mm2 = sum(np.ptp(s_mm) * np.ptp(n_mm) for s_mm, n_mm in wall.rectangles(density))
    first_yield_mm = -span_mm * wall.yield_mpa / YOUNG_MODULUS_MPA
    return job.collapse(first_yield_mm, dict.fromkeys(job.held, 1 / area_mm2), density.increment)


def plate_buckling_mpa(plate_mm, spacing_mm, density):
    """Return the elastic buckling stress of a flat, square, simply supported plate."""
    job = panel_job(one_bay(plate_mm, spacing_mm, None, 315.0), spacing_mm, density, is_perfect=True)
    trial_mpa = 50.0
    return trial_mpa * job.buckling_factor(-spacing_mm * trial_mpa / YOUNG_MODULUS_MPA)


def box_curve(box, direction, density):
    """Return rows of the curvature, over a rough one at first yield, and the moment in kNm. Half the box is meshed."""
    span_mm, spacing_mm = box.span_mm, box.spacing_mm
    side_y, deck_z = box.bays_across * spacing_mm / 2, box.bays_up * spacing_mm
    bottom_mm, side_mm, deck_mm = (getattr(box, f"{part}_mm") - box.loss_mm for part in ("bottom", "side", "deck"))

    def wall(plate_mm, profile, **placing):
        return Wall(
            plate_mm, spacing_mm, wasted(profile, box.loss_mm), box.yield_mpa, starts_at_a_corner=True, **placing
        )

    flange = {"from_mm": side_mm / 2, "to_mm": side_y, "across": (-1, 0)}
    bottom = wall(bottom_mm, box.bottom_profile, origin=(side_y, 0), inward=(0, 1), **flange)
    deck = wall(deck_mm, box.deck_profile, origin=(side_y, deck_z), inward=(0, -1), **flange)
    side = wall(side_mm, box.side_profile, from_mm=bottom_mm / 2, to_mm=deck_z - deck_mm / 2, origin=(side_y, 0))
    side = replace(side, across=(0, 1), inward=(-1, 0), first_bay=-1, ends_at_a_corner=True)

    mesh = Mesh(span_mm, density.half_wave * half_waves(span_mm, spacing_mm))
    for plating in (bottom, deck):
        layers = (np.linspace(-mm / 2, mm / 2, density.plate_layers + 1) for mm in (side_mm, plating.plate_mm))
        mesh.extrude(plating, list(product(*map(pairwise, layers))))
    for plating in (bottom, side, deck):
        mesh.extrude(plating, list(plating.rectangles(density)))

    job, frame_x = Job(mesh), span_mm / 2
    job.fix(mesh.nodes(y=0), Y)
    # The frame keeps each wall straight, and lets it stretch.
    foot, head = mesh.node(frame_x, side_y, 0), mesh.node(frame_x, side_y, deck_z)
    job.fix(mesh.nodes(x=frame_x, z=0), Z)
    for node in mesh.nodes(x=frame_x, z=deck_z):
        job.tie(node, Z, (head, Z, 1.0))
    for node, (_, _, z_mm) in mesh.nodes(x=frame_x, y=side_y).items():
        job.tie(node, Y, (foot, Y, 1 - z_mm / deck_z), (head, Y, z_mm / deck_z))
    for plating in (bottom, side, deck):
        _hold_webs_at_the_frame(job, plating)

    # The far end turns, and is free to shift, so there is no net axial force. Its reactions must be square to the
    # turned plane, or they would bend the stiffeners: `turn` is its slope near the peak.
    stretch = -1.0 if direction == "sagging" else 1.0
    turn = stretch * 2 * box.yield_mpa / YOUNG_MODULUS_MPA * span_mm / deck_z
    shift, deck_end = job.spare_node(), job.spare_node()
    job.driven = (deck_end, X)
    for node in mesh.nodes(x=span_mm):
        job.tie(node, X, (shift, X, 1.0), (deck_end, X, mesh.built[node - 1][2] / deck_z), (node, Z, turn))
    levers_m = {node: -2 * stretch * (mesh.built[node - 1][2] - deck_z / 2) / 1e6 for node in job.held}
    return job.collapse(turn * deck_z, levers_m, density.increment)


def _hold_webs_at_the_frame(job, wall):
    """Keep each stiffener upright where it passes through the frame."""
    mesh, frame_x = job.mesh, job.mesh.span_mm / 2
    for at_mm in wall.supports_mm if wall.profile else ():
        toe = wall.place(at_mm - wall.profile.web_thickness_mm / 2, 0)
        axis, line = (Y, {"y": toe[0]}) if wall.across[0] else (Z, {"z": toe[1]})
        for node, place in mesh.nodes(x=frame_x, **line).items():
            if wall.plate_mm < np.dot(place[1:] - toe, wall.inward) < wall.plate_mm + wall.profile.web_height_mm:
                job.tie(node, axis, (mesh.node(frame_x, *toe), axis, 1.0))
