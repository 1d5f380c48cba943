# AMD EPYC 7413, with the figures that Swatman et al. list.
caches:
  L1:
    sets: 64
    ways: 8
    line: 64
    replacement: LRU
    write_back: true
    store_to: L2
    load_from: L2
    latency: 7
  L2:
    sets: 1024
    ways: 8
    line: 64
    replacement: LRU
    write_back: true
    store_to: L3
    load_from: L3
    victim_to: L3
    latency: 12
  L3:
    sets: 32768
    ways: 16
    line: 64
    replacement: LRU
    write_back: true
    latency: 46
memory:
  first: L1
  last: L3
  latency: 200
# Fitted to the times that Swatman et al. measured on this CPU.
machine:
  page: 4096
  offset: 16
  physical: false
  prefetch: {next_lines: 0, strides: 2, streams: 4, degree: 3, on_hits: false}
  work: 0.798
  hop: 0.0779
  clash: 0.791
  store: 3.83
  tlbs: [{sets: 1, ways: 64, miss: 0.086}, {sets: 256, ways: 8, miss: 1.3}]
  fetch:
    L2: {streamed: 0.545, scattered: 0.00588, alone: 0.159, jump: 0.0434, new_page: 0.596, aligned: 0.0449}
    L3: {streamed: 0.0279, scattered: 0.0632, alone: 7.19, jump: 0.321, new_page: 0.0859, aligned: 0.619}
    memory: {streamed: 3.02, scattered: 25.4, alone: 4.62, jump: 129, new_page: 2.35, aligned: 7.06}
