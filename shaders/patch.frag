uniform sampler2D pixels;  // top row first, and weighted by opacity
uniform vec4 tone;  // the exponents that turn its values into luminance and opacity

vec4 shade(vec2 p) {
    float opacity = aperture(p);
    vec4 stored = texture(pixels, 0.5 + vec2(0.5, -0.5) * own_deg / halves.xy);
    stored.rgb /= max(stored.a, 1e-6);
    vec4 ink = pow(clamp(stored, 1e-20, 1.0), tone);
    return vec4(ink.rgb, ink.a * opacity);
}
