cohorts:
  a: &a {path: "x/{participant}", condition: 1.10}
  b: {<<: *a}
logs: {columns: {position: [x, y], shots: null}}
cohorts.a.batch=1e3