# Intel Xeon E5-2660 v3, with the figures that Swatman et al. list.
caches:
  L1:
    sets: 64
    ways: 8
    line: 64
    replacement: LRU
    write_back: true
    store_to: L2
    load_from: L2
    latency: 4
  L2:
    sets: 512
    ways: 8
    line: 64
    replacement: LRU
    write_back: true
    store_to: L3
    load_from: L3
    victim_to: L3
    latency: 12
  L3:
    sets: 25600
    ways: 16
    line: 64
    replacement: LRU
    write_back: true
    latency: 36
memory:
  first: L1
  last: L3
  latency: 200
# Fitted to the times that Swatman et al. measured on this CPU.
machine:
  page: 4096
  offset: 16
  physical: false
  prefetch: {next_lines: 1, strides: 0, streams: 32, degree: 4, on_hits: true}
  work: 0.961
  hop: 0.199
  clash: 0.0136
  store: 0.518
  tlbs: [{sets: 16, ways: 4, miss: 0.0432}, {sets: 128, ways: 8, miss: 3.53}]
  fetch:
    L2: {streamed: 0.0187, scattered: 0.00588, alone: 0.103, jump: 0.016, new_page: 0.0103, aligned: 0.0576}
    L3: {streamed: 0.559, scattered: 0.0599, alone: 2.67, jump: 0.153, new_page: 0.105, aligned: 28.3}
    memory: {streamed: 128, scattered: 1.35, alone: 15.2, jump: 4.15, new_page: 3.64, aligned: 206}
