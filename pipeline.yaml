# The demo study: an invented building and SYNTHETIC logs, written by `pipeline init`.
# In these logs smoke multiplies the rate of leaving by exp(-1.0 R), of shots by exp(-0.8 R)
# and of victims by exp(-2.0 R), where R is the robots' influence.
#
# Only `building.regions`, `building.floors` and `cohorts` are required. A commented line shows
# a default; docs/settings.md lists every setting.

title: Demo study
synthetic: true              # marks every table, figure and page; remove it for real data
data: data/raw               # the root of the inputs, relative to this file
# out: data/derived          # where the tables and the report go
# seed: 1

building:
  regions: building/regions.csv
  floors: [building/floor1.csv, building/floor2.csv]   # one grid a floor, lowest first
  # floor_heights: [12]      # the z at which each upper floor begins
  # cell_size: 3             # the side of a grid cell, in the logs' units
  # crossings:               # walking distances across regions; estimated from the grids if absent

# logs:
#   columns: {time: t, position: self_pos, shots: gun, npcs: npcs, robots: robot}

# A cohort is a folder of logs. `none` means no robots; every other condition gets its own effects.
cohorts:
  control-a: {path: logs/control-a, condition: none}
  control-b: {path: logs/control-b, condition: none}
  smoke-a: {path: logs/smoke-a, condition: smoke}
  smoke-b: {path: logs/smoke-b, condition: smoke}

# No log is dropped silently. To leave one out, name it with a reason, which the report shows.
# exclude:
#   - {log: control-a/P03, reason: the headset lost tracking}

# episode:
#   length_s: 299.5          # where simulated episodes stop

# influence:
#   window_s: 60             # how long smoke lasts
#   decay: 0.67              # how fast it fades with each hop

robots:
  starts: [100, 200]         # one region for each robot
  # speed: 29.1
  # delay_s: 0               # how old their news of the shooter is

# The demo resamples and trains less than the defaults (in brackets), to finish in seconds.
rate:
  resamples: 40              # [200] refits behind each effect's interval

transitions:
  graphsage: {width: 32, max_epochs: 30, final_epochs: 5}   # [64, 300, 15]
  default: {members: 2, epochs: 20, ridges: [3]}            # [4, 30, three to choose from]

validate:
  placebo_splits: 20         # [40]
  placebo_episodes: 100      # [300]
  generated_rollouts: 20     # [50]

policy:
  episodes: 1000             # [4000]
  refits: 10                 # [30] refits behind each policy's interval
  refit_episodes: 80         # [250]
  search_episodes: 100       # [400]
  foresight_episodes: 10     # [60]
  sensitivity: {episodes: 200}   # [1000]
  posts:                     # fixed posts, one region for each robot
    common-rooms: [105, 205]
  patrols:                   # one round of stops for each robot
    corridors: [[100, 109], [200, 209]]

learn:
  episodes: 400              # [15000]
  width: 32                  # [64]
  learning_rate: 0.0005      # [0.0001]
  target_update: 0.01        # [0.0015]
  checkpoint_every: 50       # [500]
  warm_start_episodes: 100   # [200]
