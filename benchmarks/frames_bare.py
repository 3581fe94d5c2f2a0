"""The simple scenes in a bare moderngl loop: no gaze, recording, gamma or smooth edges."""

import math

import measuring
import moderngl
import pyglet

pyglet.options.debug_gl = False
options = measuring.arguments(__doc__, measuring.SCENES[:4]).parse_args()
measuring.raise_priority()
VERTEX = """#version 330
uniform vec4 box;
out vec2 p;
void main() {
    p = vec2(gl_VertexID & 1, gl_VertexID >> 1) * 2.0 - 1.0;
    gl_Position = vec4((box.xy + p * box.zw / 2.0) / vec2(640, 480), 0, 1);
}"""
SHADES = {
    "disc": "if (length(p) > 1.0) discard; level = value;",
    "bullseye": "if (length(p) > 1.0) discard; level = step(value, length(p));",
    "letter": """if (abs(length(p) - 0.8) > 0.2 || p.x > 0 && abs(p.y) < 0.2) discard;
        level = value;""",
    "noise": """if (length(p) > 1.0) discard;
        level = step(0.5, fract(sin(dot(floor(p * value), vec2(12.9, 78.2))) * 43758.5));""",
    "wedge": """float angle = mod(atan(p.y, p.x) - value, 6.2832);
        if (angle > 0.7854 || length(p) > 1.0) discard;
        level = mod(floor(angle / 0.2618) + floor(length(p) * 12.0), 2.0);""",
    "grid": """vec2 a = abs(p); float r = length(p);
        float away = min(min(min(a.x, a.y), abs(a.x - a.y) * 0.707), abs(r - round(4 * r) / 4));
        if (r > 1.0 || away > 1.0 / 775) discard;
        level = value;""",
}
meter = measuring.Meter(options)
window = pyglet.window.Window(*measuring.SIZE_PX, vsync=False)
context = moderngl.get_context()


def drawer(shade):
    program = context.program(
        VERTEX,
        "#version 330\nuniform float value; in vec2 p; out vec4 color;\n"
        f"void main() {{ float level; {SHADES[shade]} color = vec4(vec3(level), 1); }}",
    )
    quad, box, number = context.vertex_array(program, []), program["box"], program["value"]

    def draw(x, y, width, height, value):
        box.value, number.value = (x, y, width, height), value
        quad.render(moderngl.TRIANGLE_STRIP, 4)

    return draw


disc, bullseye, letter, noise, wedge, grid = map(drawer, SHADES)
scenes = {
    "probe": lambda n: (bullseye(-300, 0, 40, 40, 0.3), disc(100 + n % 200, 0, 12, 12, n // 4 % 2)),
    "ellipse": lambda n: (bullseye(-300, 0, 40, 40, 0.3), noise(220, -20, 200, 225, 13)),
    "scotoma": lambda n: (
        letter(250, 0, 32, 32, 0),
        disc(40 * math.cos(n / 50), 40 * math.sin(n / 50), 319, 319, 0.4),
    ),
    "wedge": lambda n: (grid(0, 0, 775, 775, 0.46), wedge(0, 0, 775, 775, math.radians(n / 2))),
}
for scene in options.scene:
    for frame in meter.frames(scene):
        context.clear(0.5, 0.5, 0.5)
        window.dispatch_events()
        scenes[scene](frame)
        meter.pace()
        window.flip()
        pyglet.gl.glFinish()
    meter.report()
