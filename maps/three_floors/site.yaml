# Three floors with the same walls. They differ in their furniture, and in what is listed here.
format_version: 1
floors:
  ground:
    map: ground.yaml
    reflectors: [[9.2, 4.8], [8.3, 3.2], [7.0, 4.8]]
  first:
    map: first.yaml
  second:
    map: second.yaml
    landmarks: {"tag36h11:7": [8.4, 4.8, -1.571]}
lifts:
  A: {ground: [11.0, 4.0, 3.142], first: [11.0, 4.0, 3.142], second: [11.0, 4.0, 3.142]}
