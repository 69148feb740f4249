# The public study of McClurg and Wagner (ANNSIM 2026). These are settings only: point --data at the `data`
# folder of their repository, as the README shows. The method's constants are the program's defaults.

title: The public VR study (McClurg and Wagner, 2026)
out: ../data/derived/annsim26

building:
  regions: environments/columbine.xlsx
  floors: [visual/columbine/map1.xlsx, visual/columbine/map2.xlsx]
  crossings: environments/columbine_dist-from-node-to-node.xlsx
  floor_heights: [12]
  cell_size: 3
  centroids:
    200: {row: 70, column: 100, floor: 2}   # has no cells; only the traces enter it

cohorts:
  E2: {path: participants/E2, condition: none, batch: first}
  E3: {path: participants/E3, condition: none, batch: second}
  E4: {path: participants/E4, condition: smoke, batch: second, policy: race}
  E5: {path: participants/E5, condition: smoke, batch: second, policy: follow}

visits:
  thin_walls: [[1, 275], [214, 290], [227, 277], [0, 204], [2, 264], [0, 101], [2, 289]]

folds:
  numbers:   # the published folds, by participant number, in every cohort
    - [27, 15, 23, 17, 8, 9]
    - [28, 24, 12, 0, 4, 16]
    - [5, 13, 11, 22, 1, 2]
    - [25, 3, 21, 26, 18, 29]
    - [20, 7, 10, 14, 19, 6]

robots:
  starts: [1, 281]

policy:
  condition: smoke
  high_impact: [101, 204]
  low_impact: [103, 215]

# The paper's five external traces, expected in a folder `traces` beside `data`. Without that folder they are left out.
traces:
  optional: true
  sites:
    site-b: {regions: ../traces/site-b/regions.xlsx, floors: [../traces/site-b/map1.xlsx, ../traces/site-b/map2.xlsx, ../traces/site-b/map3.xlsx]}
    site-c: {regions: ../traces/site-c/regions.xlsx, floors: [../traces/site-c/map1.xlsx]}
    site-d: {regions: ../traces/site-d/regions.xlsx, floors: [../traces/site-d/map1.xlsx]}
  cases:
    case-1: {path: ../traces/case-1.xlsx}   # no site: the study's own building
    case-2: {path: ../traces/case-2.xlsx}
    case-3: {path: ../traces/case-3.xlsx, site: site-b}
    case-4: {path: ../traces/case-4.xlsx, site: site-c}
    case-5: {path: ../traces/case-5.xlsx, site: site-d}
