id: hybridce_dncnn
label: DnCNN
category: '[Hybrid CE]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
- id: prior
  label: Prior
  dtype: string
  default: ''
- id: grid
  label: Grid
  dtype: raw
  default: '2'
  hide: ${ 'all' if prior else 'none' }
- id: kp
  label: Kp
  dtype: raw
  default: None
  hide: ${ 'all' if prior else 'part' }
- id: model
  label: Model
  dtype: string
  default: fast
  hide: ${ 'all' if prior else 'none' }
- id: device
  label: Device
  dtype: string
  default: cpu
  hide: ${ 'all' if prior else 'part' }

inputs:
- label: images
  domain: stream
  dtype: ${ 'complex' if prior else 'float' }
  vlen: ${ link.pilot_size if prior else hybridce.image_shape(link, grid, kp)[0] * hybridce.image_shape(link, grid)[1] * hybridce.image_shape(link, grid)[2] }
- label: delay
  domain: stream
  dtype: float
  vlen: ${ 2 * hybridce.image_shape(link, grid)[1] * hybridce.image_shape(link, grid)[2] }
  hide: ${ bool(prior) }

outputs:
- label: scores
  domain: stream
  dtype: float
  vlen: ${ 2 * link.delay_taps * hybridce.image_shape(link)[1] * hybridce.image_shape(link)[2] if prior else hybridce.image_shape(link, grid)[1] * hybridce.image_shape(link, grid)[2] }

asserts:
- ${ hasattr(link, 'codebook') }
- ${ kp is None or 1 <= kp <= len(link.subcarriers) }
- ${ hybridce.image_shape(link, grid, kp)[1] > 0 }
- ${ len(model) > 0 }
- ${ len(device) > 0 }

templates:
  imports: from gnuradio import hybridce
  make: hybridce.dncnn(${link}, grid=${grid}, kp=${kp}, model=${model}, device=${device}, prior=${prior})

documentation: |-
  Denoises the correlation images, and so ranks the angle grid.

  Grid: cells for each antenna, or (Gr, Gt). Kp: how many of the strongest subcarriers become
  images; None for K / 4. Model: fast, paper, a weights file from hybridce train, or raw for
  no network. Device: where torch runs it, such as cpu or cuda.

  Input: images, a float vector (Kp, Gr, Gt) at any scale. delay, a float vector (2, Gr, Gt).
  Both come from Whiten and Correlate.

  Output: scores, a float vector (Gr, Gt), higher where a path is likelier. Below 0,
  Reconstruct asks more evidence of a cell. Tags pass through. A sweep that cannot be used
  comes out as zeros, with the reason in a bad_sweep tag, and is counted.

  Prior: empty for all of the above. With learned, smoothing or a weights file, the block serves
  the method gridless instead. Its one input is then white, from Whiten and Correlate, and its
  output is the remainder's power map, a float vector (2 delay_taps, Gr, Gt) on the 2x grid.
  The learned prior is no DnCNN, but a small residual network that runs between steps of GAMP.

file_format: 1
