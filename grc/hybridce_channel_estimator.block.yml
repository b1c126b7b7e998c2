id: hybridce_channel_estimator
label: Channel Estimator
category: '[Hybrid CE]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
- id: method
  label: Method
  dtype: string
  default: gridless
  options: [gridless, refined, dl-cs-ce, sw-omp]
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
- id: track_phase
  label: Track phase
  dtype: enum
  default: None
  options: [None, 'True', 'False']
  option_labels: [If the link has a preamble, 'Yes', 'No']
- id: doppler
  label: Doppler
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: remainder
  label: Remainder
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: prior
  label: Prior
  dtype: string
  default: learned
  hide: ${ 'part' if remainder else 'all' }
- id: coherence
  label: Coherence
  dtype: enum
  default: None
  options: [None, full, none, power]
  option_labels: [As the link has it, Full, None between frames, Powers only]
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
- id: noise_var
  label: Noise variance
  dtype: raw
  default: None
  hide: part
- id: grid
  label: Grid
  category: Options
  dtype: raw
  default: '2'
  hide: part
- id: kp
  label: Kp
  category: Options
  dtype: raw
  default: None
  hide: part
- id: fine_grid
  label: Fine grid
  category: Options
  dtype: raw
  default: '8'
  hide: part
- id: shortlist
  label: Shortlist
  category: Options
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
  category: Options
  dtype: raw
  default: None
  hide: part
- id: as_published
  label: As published
  category: Options
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: model
  label: Model
  category: Options
  dtype: string
  default: fast
  hide: part
- id: device
  label: Device
  category: Options
  dtype: string
  default: cpu
  hide: part

inputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ link.rx_chains }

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
- id: clusters
  domain: message
  optional: true
- id: frames
  domain: message
  optional: true

asserts:
- ${ hasattr(link, 'codebook') }
- ${ method in ('gridless', 'refined', 'dl-cs-ce', 'sw-omp') }
- ${ method == 'gridless' or coherence not in ('none', 'power') }
- ${ not doppler or (method == 'gridless' and coherence not in ('none', 'power')) }
- ${ not (predict and predict_codebook) }
- ${ kp is None or 1 <= kp <= len(link.subcarriers) }
- ${ hybridce.image_shape(link, grid, kp)[1] > 0 }
- ${ not track or 0 <= next_frames <= link.frames }
- ${ noise_var is None or noise_var >= 0 }
- ${ time_budget is None or time_budget > 0 }
- ${ max_paths is None or 1 <= max_paths <= 256 }

templates:
  imports: from gnuradio import hybridce
  make: |-
    hybridce.channel_estimator(${link}, method=${method}, track=${track},
        track_phase=${track_phase}, noise_var=${noise_var}, grid=${grid}, kp=${kp},
        fine_grid=${fine_grid}, shortlist=${shortlist}, max_paths=${max_paths},
        time_budget=${time_budget},
        as_published=${as_published}, model=${model}, device=${device}, doppler=${doppler},
        remainder=${remainder}, prior=${prior},
        coherence=${ None if coherence == 'None' else repr(str(coherence)) },
        next_frames=${next_frames} if ${track} else 0,
        history=${history} or None,
        predict=${predict} or ${predict_codebook}, self_calibrate=${self_calibrate},
        calibration_output=${calibration_output} if ${self_calibrate} else None)
  callbacks:
  - set_method(${method})
  - set_noise_var(${noise_var})

documentation: |-
  The receive chain in one block: from the samples of a sweep to its channel.

  Method: gridless fits the angles, delay and gain of each path, and is the most accurate.
  refined and dl-cs-ce are the paper's Algorithms 2 and 1, and sw-omp is its baseline. It can
  change while the flowgraph runs.

  Track paths: gridless carries its paths from sweep to sweep, so that their evidence adds up and
  each keeps an id. Frames to offer: the message port frames names so many frames of the codebook
  that the next sweep should measure; 0 for none.

  Track phase: follows a phase and a
  delay that drift through the sweep; radios need it. Doppler: each path turns at a rate of its
  own. It needs gridless and full coherence, and the paths then have doppler (Hz) and turns
  (cycles a sweep).

  Remainder: gridless estimates what is not sharp paths, such as clusters, as a diffuse field.
  The tag and metric remainder give its share of the power. Uncalibrated arrays give one too.
  Prior: what gives the field its power map: learned, smoothing, or a weights file.

  Coherence: None between frames gives each frame a phase and a delay of its own. Powers only
  uses nothing but the power of each frame. Both need gridless.

  Time budget: the most seconds that the estimate of a sweep may take, or None. One that it cuts
  short is the best so far, and has the tag and metric stopped_early.

  Self-calibrate: learns the errors of the arrays, chains and filters while it runs, on another
  thread, and uses them from the next sweep on. It learns most while the channel changes. The
  tags and metrics gain self_calibrated, calibration_gain_db (on unseen frames, noise included)
  and calibration_rounds. Save calibration to: an .npz or .mat file that each better result
  replaces; the Link can load it.

  Predict: other beams for the same arrays, from a codebook file or as a Codebook, such as that
  of a second Link. The block says what they would measure, and which of them is best.
  History: a measurement file of earlier sweeps with this codebook in this place, as a prior for
  that choice. The beams to predict must then be frames of the link; by default they are all.

  Noise variance: at each antenna, and may be 3 dB off; None takes it from a noise_var tag, or
  else estimates it. Fine grid: the grid on which refined searches. Shortlist: how many of the
  best-ranked cells are tried; None for 1 in 16. Most paths: a cap, or None. As published: the
  paper's own loops, without our corrections. Grid: cells for each antenna, or (Gr, Gt). Kp:
  how many of the strongest subcarriers become images; None for K / 4. Model: fast, paper, a
  weights file from hybridce train, or raw for no network. Device: where torch runs it, such as
  cpu or cuda.

  Input: Lr complex streams. A sweep starts at each sweep tag. Without such tags, the first
  sample starts one.

  Output: channel, one complex vector (K, Nr, Nt) a sweep. It keeps the input's tags, and gains
  path_count, noise_var, residual (the mean power that the paths leave unexplained),
  predicted_nmse_db, poor_fit with its likely cause, misfit (the share of the signal that the
  paths fail to predict, by an approximate leave-one-out test), coverage (the share of the angle space
  that the beams look at), phase_step (radians a frame, if the phase is tracked), array_error
  (the variance of the elements' gains) and outliers (absurd frames that were left out). With
  Predict it gains best_beam (a frame of that codebook), best_beam_confidence (that it is within
  3 dB of the best), best_tx_beam, best_tx_azimuth_deg, best_tx_elevation_deg, and the same for
  rx. A sweep that cannot be used comes out as zeros, with the reason in a bad_sweep tag, and is
  counted.

  Messages, one dictionary a sweep, each with its sweep number. paths: vectors u_rx, u_tx,
  v_rx and v_tx (direction cosines), delay (samples), gain, power (share of the mean of
  |H|^2), ambiguous (1 if a grating lobe fits as well), and standard deviations such as
  u_rx_std, strongest first; what cannot be told is NaN. metrics: the same values as the tags,
  and the count bad_sweeps. prediction: the best_ values, powers (P, Lr) and pilots (P, Lr, K); an
  estimate from powers has no pilots. clusters: remainder (the share of the power that is
  diffuse), and a vector for each field of its clusters: the centre and power as for a path, and
  rms spreads such as u_rx_spread.

file_format: 1
