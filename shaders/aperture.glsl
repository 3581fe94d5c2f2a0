// For patches. engine/stimuli/apertures.py explains their degrees, and has the same sums.
uniform mat3 sight;  // from px off the centre to a ray: right, up, and along the line of sight
uniform vec4 halves;  // half the width and height in degrees, and half those of the hole
uniform vec4 edge;  // cosine and sine of the turn, the soft edge in degrees, and the kind
uniform vec4 corners[128];  // a polygon's vertices, two in each

// A polygon's kind is 3 plus the number of its vertices.
const float DISC = 0.0, BAR = 1.0, GAUSSIAN = 2.0, POLYGON = 3.0;
const float TAU = 6.2831853;

// The pixel in the patch's degrees, and the same along the turned aperture's axes.
vec2 at_deg, own_deg;
// A direction times this is how fast degrees pass along it, for a pixel right and a pixel up.
mat2 deg_per_px;

vec2 unturned(vec2 v) {
    return vec2(edge.x * v.x - edge.y * v.y, edge.y * v.x + edge.x * v.y);
}

// The pixel's share inside an edge that lies this far away, in the direction `normal`.
float ramp(float inside_deg, vec2 normal, mat2 slope) {
    vec2 per_px = normal * slope;
    if (edge.z == 0.0) return coverage(inside_deg * inversesqrt(dot(per_px, per_px) + 1e-18));
    // A raised cosine to within 0.0002, and far cheaper.
    float x = clamp(2.0 * inside_deg / edge.z - 1.0, -1.0, 1.0), xx = x * x;
    return 0.5 + 0.5 * x * (1.5703125 + xx * (-0.6416015625 + xx * 0.0712890625));
}

// `side` is 1 for the inside and -1 for the outside. The distance is right to first order.
float ellipse(vec2 half_deg, float side, mat2 slope) {
    vec2 unit = (abs(own_deg) + 1e-6) / half_deg, normal = unit / half_deg;
    float radius = length(unit), per_length = inversesqrt(dot(normal, normal));
    normal *= per_length * (2.0 * step(0.0, own_deg) - 1.0);
    return ramp(side * (1.0 - radius) * radius * per_length, normal, slope);
}

// Both sides count, so that a line thinner than a pixel has the right amount of light.
float band(float from_middle_deg, float half_deg, vec2 normal, mat2 slope) {
    float near = ramp(half_deg - abs(from_middle_deg), normal, slope);
    return near + ramp(half_deg + abs(from_middle_deg), normal, slope) - 1.0;
}

vec2 corner(int index) {
    vec4 two = corners[index >> 1];
    return (index & 1) == 0 ? two.xy : two.zw;
}

float polygon(vec2 q, mat2 slope) {
    int count = int(edge.w - POLYGON);
    vec2 a = corner(count - 1), nearest = vec2(1e6);
    bool inside = false;
    for (int index = 0; index < count; index++) {
        vec2 b = corner(index), side = b - a, from = q - a;
        vec2 away = from - side * clamp(dot(from, side) / max(dot(side, side), 1e-12), 0.0, 1.0);
        nearest = dot(away, away) < dot(nearest, nearest) ? away : nearest;
        bool crosses = (a.y > q.y) != (b.y > q.y);
        inside = inside != (crosses && (from.x * side.y < from.y * side.x) == (side.y > 0.0));
        a = b;
    }
    float gap = length(nearest);
    return ramp(inside ? gap : -gap, nearest / max(gap, 1e-9), slope);
}

// Sets `at_deg` and `own_deg`, and returns the ray.
vec3 look_at(vec2 p) {
    vec3 ray = sight * vec3(p, 1.0);
    float aside = max(length(ray.xy), 1e-9);
    at_deg = ray.xy * (degrees(atan(aside, ray.z)) / aside);
    own_deg = unturned(at_deg);
    return ray;
}

// Its edge is three SDs out.
float gaussian() {
    float squared = dot(own_deg / halves.xy, own_deg / halves.xy);
    return squared <= 1.0 ? exp(-4.5 * squared) : 0.0;
}

// Sets all the variables above, and returns the aperture's opacity.
float aperture(vec2 p) {
    vec3 ray = look_at(p);
    deg_per_px = mat2(dFdx(at_deg), dFdy(at_deg));
    mat2 slope = mat2(unturned(deg_per_px[0]), unturned(deg_per_px[1]));
    if (edge.w == GAUSSIAN) return gaussian();
    if (edge.w == BAR) {
        return band(own_deg.x, halves.x, vec2(1.0, 0.0), slope)
            * band(own_deg.y, halves.y, vec2(0.0, 1.0), slope);
    }
    if (edge.w == DISC) {
        float opacity = ellipse(halves.xy, 1.0, slope);
        if (halves.z > 0.0) opacity = max(0.0, opacity + ellipse(halves.zw, -1.0, slope) - 1.0);
        return opacity;
    }
    return polygon(unturned(degrees(ray.xy / max(ray.z, 1e-3))), slope);
}

// For a last value of 1, the background as it is shown, which is a whole gun level.
vec3 mean_of(vec4 mean) {
    return mix(mean.rgb, decode(round(255.0 * encode(background)) / 255.0), mean.a);
}

// A screen's levels are too coarse for low contrasts, so each pixel is rounded by chance.
vec4 dithered(vec3 color, float opacity) {
    uvec2 pixel = uvec2(gl_FragCoord.xy);
    float chance = float(scramble(pixel.x + 8191u * pixel.y) >> 8) / 16777216.0;
    dither = opacity > 0.0 ? 0.998 * (chance - 0.5) : 0.0;
    // The blender may round opacity to a level too. So give it a whole one, and thin the colour.
    float level = ceil(255.0 * opacity) / 255.0;
    return vec4(mix(mean_of(vec4(1.0)), min(color, 1.0), opacity / max(level, 1e-9)), level);
}
