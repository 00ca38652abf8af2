register:
  parcellations: [{ name: Halves, path: atlas.nii.gz, labels: [L, R], space: MNI152NLin6Asym }]
datagrabber:
  kind: PatternDataGrabber
  datadir: study
  types: [BOLD]
  replacements: [subject]
  patterns: { BOLD: { pattern: "{subject}/bold.nii.gz", space: MNI152NLin6Asym } }
preprocess: [{ kind: TemporalSlicer, start: 4, stop: 10 }]
markers: [{ kind: ParcelAggregation, name: m, parcellation: Halves }]
storage: { kind: HDF5FeatureStorage, uri: features.hdf5, single_output: true }
