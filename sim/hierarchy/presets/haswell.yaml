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
  physical: false
  work: 0.57
  store: 0.883
  tlbs: [{sets: 16, ways: 4, miss: 0.0322}, {sets: 128, ways: 8, miss: 0}]
  fetch:
    L2: {streamed: 1.36, scattered: 0, new_page: 0, alone: 3.22}
    L3: {streamed: 3.3, scattered: 0, new_page: 0, alone: 14.2}
    memory: {streamed: 0.322, scattered: 4.47, new_page: 15, alone: 0}
