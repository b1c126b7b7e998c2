id: hybridce_power_estimator
label: Power Estimator
category: '[Hybrid CE]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
- id: track
  label: Track paths
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: next_frames
  label: Frames to offer
  dtype: int
  default: '0'
  hide: ${ 'part' if track else 'all' }
- id: self_calibrate
  label: Self-calibrate
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: calibration_output
  label: Save calibration to
  dtype: file_save
  default: ''
  hide: ${ 'none' if self_calibrate else 'all' }
- id: predict
  label: Predict (file)
  dtype: file_open
  default: ''
  hide: part
- id: predict_codebook
  label: Predict (Codebook)
  dtype: raw
  default: None
  hide: part
- id: history
  label: History (file)
  dtype: file_open
  default: ''
  hide: part
- id: floor_db
  label: Floor (dB)
  dtype: raw
  default: None
  hide: part
- id: ceiling_db
  label: Ceiling (dB)
  dtype: raw
  default: None
  hide: part
- id: noise_var
  label: Noise variance
  dtype: raw
  default: None
  hide: part
- id: time_budget
  label: Time budget (s)
  dtype: raw
  default: None
  hide: part
- id: max_paths
  label: Most paths
  dtype: raw
  default: None
  hide: part

inputs:
- label: powers
  domain: stream
  dtype: float
  vlen: ${ link.frames * link.rx_chains }

outputs:
- label: channel
  domain: stream
  dtype: complex
  vlen: ${ link.channel_size }
- id: paths
  domain: message
  optional: true
- id: metrics
  domain: message
  optional: true
- id: prediction
  domain: message
  optional: true
- id: frames
  domain: message
  optional: true

asserts:
- ${ hasattr(link, 'codebook') }
- ${ not (predict and predict_codebook) }
- ${ not track or 0 <= next_frames <= link.frames }
- ${ noise_var is None or noise_var >= 0 }
- ${ time_budget is None or time_budget > 0 }
- ${ max_paths is None or 1 <= max_paths <= 256 }

templates:
  imports: from gnuradio import hybridce
  make: |-
    hybridce.power_estimator(${link}, noise_var=${noise_var}, max_paths=${max_paths},
        time_budget=${time_budget},
        track=${track}, next_frames=${next_frames} if ${track} else 0,
        history=${history} or None, floor_db=${floor_db}, ceiling_db=${ceiling_db},
        predict=${predict} or ${predict_codebook}, self_calibrate=${self_calibrate},
        calibration_output=${calibration_output} if ${self_calibrate} else None)
  callbacks:
  - set_noise_var(${noise_var})

documentation: |-
  Finds the paths of a beam sweep from its powers alone.

  Track paths: the powers of the sweeps add up while the channel holds, and each path keeps an id.
  Frames to offer: as for Channel Estimator.

  Time budget: the most seconds that the estimate of a sweep may take, or None. One that it cuts
  short is the best so far, and has the tag and metric stopped_early.

  Self-calibrate: learns the errors of the arrays and chains while it runs, on another
  thread, and uses them from the next sweep on. It learns most while the channel changes. The
  tags and metrics gain self_calibrated, calibration_gain_db (on unseen frames, noise included)
  and calibration_rounds. Save calibration to: an .npz or .mat file that each better result
  replaces; the Link can load it.

  Predict: other beams for the same arrays, from a codebook file or as a Codebook, such as that
  of a second Link. The block says what they would measure, and which of them is best.
  History: a measurement file of earlier sweeps with this codebook in this place, as a prior for
  that choice. The beams to predict must then be frames of the link; by default they are all.
  Floor, ceiling: a logger's limits. A power at or beyond one is a bound, as a power of 0 is.
  Noise variance: a hint, on the scale of the powers; None takes it from a noise_var tag, or
  else estimates it. Most paths: a cap, or None.

  Input: a float vector (M, Lr) a sweep, with the mean of |y|^2 over the band: linear, at any
  scale. A frame that was not measured is NaN.

  Output and messages: as those of Channel Estimator. Powers tell no phases or delays, so use
  the paths, best_beam and the prediction, and connect the channel to a Null Sink.

file_format: 1
