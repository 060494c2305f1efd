/* A ray tracer: polished spheres on a tiled floor, at sunset. */
#include "kernel.h"

#define FAR 1e9f
#define NEAR 1e-3f
#define BOUNCES 4

/* A point, a direction or a colour. */
typedef struct {
  float x, y, z;
} Vector;

typedef struct {
  Vector centre, colour;
  float radius, polish;
} Sphere;

static const Sphere spheres[] = {
    {{0, 1, 0}, {0.02f, 0.02f, 0.03f}, 1, 0.75f},
    {{-1.9f, 0.6f, -0.7f}, {0.9f, 0.06f, 0.04f}, 0.6f, 0.1f},
    {{1.75f, 0.5f, -1.1f}, {0.02f, 0.35f, 0.9f}, 0.5f, 0.1f},
    {{-0.45f, 0.28f, -2.2f}, {1, 0.6f, 0.05f}, 0.28f, 0.25f},
};
static const Vector sun = {0.33f, 0.11f, 0.9376f};
static const Vector lamp = {-0.48f, 0.64f, -0.6f};

static Vector scale(Vector v, float by) {
  return (Vector){v.x * by, v.y * by, v.z * by};
}

/* v + amount * w */
static Vector add(Vector v, float amount, Vector w) {
  return (Vector){v.x + amount * w.x, v.y + amount * w.y, v.z + amount * w.z};
}

static Vector blend(Vector from, Vector to, float amount) {
  return add(scale(from, 1 - amount), amount, to);
}

static float dot(Vector v, Vector w) {
  return v.x * w.x + v.y * w.y + v.z * w.z;
}

static float clamp(float value) {
  return value < 0 ? 0 : value > 1 ? 1 : value;
}

/* 1 at 0, and falling away towards 0. */
static float fade(float distance) {
  return 1 / (1 + distance * distance);
}

static Vector sky(Vector direction) {
  Vector colour = blend((Vector){0.01f, 0.025f, 0.13f}, (Vector){0.3f, 0.11f, 0.3f}, fade(4 * direction.y));
  colour = blend(colour, (Vector){1, 0.42f, 0.14f}, fade(14 * direction.y));
  Vector from_sun = add(direction, -1, sun);
  return add(colour, 0.002f / (0.0002f + dot(from_sun, from_sun)), (Vector){1, 0.7f, 0.35f});
}

/* The first sphere that a ray meets within `*distance`, which it then shortens. */
static inline const Sphere *nearest_sphere(Vector origin, Vector direction, float *distance) {
  const Sphere *nearest = 0;
  for (const Sphere *sphere = spheres; sphere < spheres + sizeof spheres / sizeof *spheres; sphere++) {
    Vector to_centre = add(sphere->centre, -1, origin);
    float along = dot(to_centre, direction);
    float inside = sphere->radius * sphere->radius - dot(to_centre, to_centre) + along * along;
    if (inside < 0) continue;
    float hit = along - __builtin_sqrtf(inside);
    if (hit > NEAR && hit < *distance) *distance = hit, nearest = sphere;
  }
  return nearest;
}

static Vector tile_colour(Vector point) {
  /* The offset keeps the coordinates positive, so that they all round the same way. */
  bool light = ((int)(point.x + 1000.5f) + (int)(point.z + 1000.5f)) & 1;
  return light ? (Vector){0.55f, 0.46f, 0.42f} : (Vector){0.03f, 0.03f, 0.06f};
}

static Vector trace(Vector origin, Vector direction, int bounces) {
  float distance = direction.y < -0.005f ? -origin.y / direction.y : FAR;
  const Sphere *sphere = nearest_sphere(origin, direction, &distance);
  if (distance == FAR || bounces == 0) return sky(direction);

  Vector point = add(origin, distance, direction);
  Vector normal = sphere ? scale(add(point, -1, sphere->centre), 1 / sphere->radius) : (Vector){0, 1, 0};
  float to_lamp = FAR;
  float light = 0.12f + (nearest_sphere(point, lamp, &to_lamp) ? 0 : 0.8f * clamp(dot(normal, lamp)));
  Vector colour = scale(sphere ? sphere->colour : tile_colour(point), light);

  /* Every surface is a mirror when it is seen edge on. */
  float facing = -dot(direction, normal), edge = (1 - facing) * (1 - facing);
  float polish = sphere ? sphere->polish : 0.15f;
  Vector reflection = trace(point, add(direction, 2 * facing, normal), bounces - 1);
  colour = blend(colour, reflection, polish + (1 - polish) * edge * edge * (1 - facing));
  return sphere ? colour : blend(sky(direction), colour, fade(distance / 22));
}

/* `ahead` is the level direction in which the camera looks. */
static Vector sample(Vector ahead, float x, float y) {
  Vector right = {ahead.z, 0, -ahead.x}, up = {0, 1, 0};
  Vector ray = add(add(scale(ahead, 620), x - SCREEN_WIDTH / 2, right), SCREEN_HEIGHT * 0.43f - y, up);
  Vector colour = trace(add(scale(up, 1.35f), -6, ahead), scale(ray, 1 / __builtin_sqrtf(dot(ray, ray))), BOUNCES);
  return (Vector){clamp(colour.x), clamp(colour.y), clamp(colour.z)};
}

static Pixel to_pixel(Vector colour) {
  return (Pixel){255 * __builtin_sqrtf(colour.x), 255 * __builtin_sqrtf(colour.y), 255 * __builtin_sqrtf(colour.z)};
}

static bool differ(Pixel a, Pixel b) {
  return __builtin_abs(a.red - b.red) + __builtin_abs(a.green - b.green) + __builtin_abs(a.blue - b.blue) > 24;
}

/* Four more rays smooth a pixel that lies on an edge. */
static Pixel smoothed(Vector ahead, int x, int y) {
  Vector sum = {0, 0, 0};
  for (int i = 0; i < 4; i++) sum = add(sum, 0.25f, sample(ahead, x - 0.25f * i, y - 0.25f * "\1\3\0\2"[i]));
  return to_pixel(sum);
}

void draw_scene(unsigned step) {
  /* A step is a twelfth of a circle. */
  const float cosine = 0.8660254f, sine = 0.5f;
  Vector ahead = {0, 0, 1};
  for (unsigned i = 0; i < step % 12; i++) ahead = add(scale(ahead, cosine), sine, (Vector){ahead.z, 0, -ahead.x});

  for (int y = 0; y < SCREEN_HEIGHT; y++) {
    for (int x = 0; x < SCREEN_WIDTH; x++) {
      Pixel pixel = to_pixel(sample(ahead, x, y));
      bool on_edge = (x > 0 && differ(pixel, CANVAS[y][x - 1])) || (y > 0 && differ(pixel, CANVAS[y - 1][x]));
      CANVAS[y][x] = on_edge ? smoothed(ahead, x, y) : pixel;
    }
    screen_put_row(y, CANVAS[y]);
  }
}
