"""Maps of a few lanes, as the text of their files."""

import math

LINE = "<line/>"


def lane(number, kind="driving", width='a="3.5"', inside="", **links):
    joined = "".join(f'<{end} id="{other}"/>' for end, other in links.items())
    return f'<lane id="{number}" type="{kind}"><link>{joined}</link><width sOffset="0" {width}/>{inside}</lane>'


def section(*lanes, s=0):
    sides = {"left": [x for x in lanes if 'lane id="-' not in x], "right": [x for x in lanes if 'lane id="-' in x]}
    return f'<laneSection s="{s}">{"".join(f"<{t}>{chr(10).join(xs)}</{t}>" for t, xs in sides.items())}</laneSection>'


def road(name, start, length, lanes=None, shape=LINE, more="", attributes='junction="-1"'):
    """`start` is x, y and the heading."""
    geometry = '<geometry s="0" x="{}" y="{}" hdg="{}" length="{}">{}</geometry>'.format(*start, length, shape)
    return (
        f'<road id="{name}" length="{length}" {attributes}>{more}<planView>{geometry}</planView>'
        f"<lanes>{lanes or section(lane(1), lane(-1))}</lanes></road>"
    )


def link(**ends):
    """Each end is the type and id of what is there, and perhaps the contact point."""
    names = "elementType", "elementId", "contactPoint"
    tags = [f"""<{end} {" ".join(map('{}="{}"'.format, names, values))}/>""" for end, values in ends.items()]
    return f"<link>{''.join(tags)}</link>"


def opendrive(*parts):
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<OpenDRIVE><header/>{"".join(parts)}</OpenDRIVE>'


def corner(first="1", second="2", inside="3", junction="9"):
    """East for 30 m, a left turn through a junction, and north for 30 m."""
    turn = section(lane(-1, predecessor=-1, successor=-1))
    ends = link(predecessor=("road", first, "end"), successor=("road", second, "start"))
    return opendrive(
        road(first, (-30, 0, 0), 30, more=link(successor=("junction", junction))),
        road(second, (10, 10, math.pi / 2), 30, more=link(predecessor=("junction", junction))),
        road(inside, (0, 0, 0), 5 * math.pi, turn, '<arc curvature="0.1"/>', ends, f'junction="{junction}"'),
        f'<junction id="{junction}"><connection incomingRoad="{first}" connectingRoad="{inside}" contactPoint="start">'
        '<laneLink from="-1" to="-1"/></connection></junction>',
    )


def two_way_bend():
    """East for 30 m, left round a radius of 12 m, and north for 30 m."""
    lanes = section(*(lane(side, predecessor=side, successor=side) for side in (1, -1)))
    ends = link(predecessor=("road", 1, "end"), successor=("road", 3, "start"))
    return opendrive(
        road(1, (-30, 0, 0), 30, lanes, more=link(successor=("road", 2, "start"))),
        road(2, (0, 0, 0), 6 * math.pi, lanes, f'<arc curvature="{1 / 12}"/>', ends),
        road(3, (12, 12, math.pi / 2), 30, lanes, more=link(predecessor=("road", 2, "end"))),
    )


def lanelet2(place, tags=""):
    """Two lanes east, each of two lanelets 50 m long. `place(x, y)` gives a node's attributes and its tags."""
    nodes, ways, relations = [], [], []
    for row in range(3):
        for column in range(3):
            attributes, inside = place(50 * column, 3.5 * row)
            nodes.append(f'<node id="{10 * row + column + 1}" {attributes}>{inside}</node>')
        for column in range(2):
            ends = "".join(f'<nd ref="{10 * row + column + end}"/>' for end in (1, 2))
            marking = f'<tag k="type" v="line_thin"/><tag k="subtype" v="{"dashed" if row == 1 else "solid"}"/>'
            ways.append(f'<way id="{100 + 10 * row + column}">{ends}{marking}</way>')
    for row, column in (0, 0), (0, 1), (1, 0), (1, 1):
        way = 100 + 10 * row + column
        bounds = f'<member type="way" role="left" ref="{way + 10}"/><member type="way" role="right" ref="{way}"/>'
        kind = '<tag k="type" v="lanelet"/><tag k="subtype" v="road"/><tag k="one_way" v="yes"/>'
        relations.append(f'<relation id="{way + 100}">{bounds}{kind}{tags}</relation>')
    return f'<osm version="0.6">{"".join(nodes + ways + relations)}</osm>'


def _points(*places):
    return "".join(f"<point><x>{x}</x><y>{y}</y></point>" for x, y in places)


def _exact(**values):
    return "".join(f"<{name}><exact>{value}</exact></{name}>" for name, value in values.items())


def state(tag, step, x, y, yaw, speed):
    values = _exact(orientation=yaw, time=step, velocity=speed, yawRate=0, slipAngle=0)
    return f"<{tag}><position>{_points((x, y))}</position>{values}</{tag}>"


def rectangle(length, width, centre=None):
    place = "<center><x>{}</x><y>{}</y></center>".format(*centre) if centre else ""
    return f"<rectangle><length>{length}</length><width>{width}</width>{place}</rectangle>"


def problem(number, start, goal):
    position, time = (
        goal and f"<position>{goal}</position>",
        "<intervalStart>0</intervalStart><intervalEnd>40</intervalEnd>",
    )
    return (
        f'<planningProblem id="{number}">{state("initialState", 0, *start)}'
        f"<goalState>{position}<time>{time}</time></goalState></planningProblem>"
    )


def commonroad(*parts):
    """Lanelet 1 leads east into 2, which has a limit of 6 m/s. Lanelet 3 crosses 1, northwards."""
    bounds = {
        1: ([(-30, 2), (20, 2)], [(-30, -2), (20, -2)], '<successor ref="2"/>'),
        2: ([(20, 2), (50, 2)], [(20, -2), (50, -2)], '<predecessor ref="1"/><trafficSignRef ref="7"/>'),
        3: ([(-2, -30), (-2, 30)], [(2, -30), (2, 30)], ""),
    }
    lanelets = [
        f'<lanelet id="{number}"><leftBound>{_points(*left)}</leftBound><rightBound>{_points(*right)}</rightBound>'
        f"{more}<laneletType>urban</laneletType></lanelet>"
        for number, (left, right, more) in bounds.items()
    ]
    sign = "<trafficSignID>274</trafficSignID><additionalValue>6</additionalValue>"
    return (
        '<commonRoad commonRoadVersion="2020a" benchmarkID="ZAM_Test-1_1_T-1" timeStepSize="0.1" author="" '
        'affiliation="" source="" date="2026-01-01"><location><geoNameId>-999</geoNameId><gpsLatitude>999</gpsLatitude>'
        f"<gpsLongitude>999</gpsLongitude></location><scenarioTags><urban/></scenarioTags>{''.join(lanelets)}"
        f'<trafficSign id="7"><trafficSignElement>{sign}</trafficSignElement><position>{_points((20, -3))}</position>'
        f"</trafficSign>{''.join(parts)}</commonRoad>"
    )
