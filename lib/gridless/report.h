// Turns a finished fit into paths, a channel and a verdict.
#pragma once

#include "assessment/fit_quality.h"
#include "assessment/physical_paths.h"
#include "gridless/pursuit.h"

namespace hybridce {

class Report {
public:
    Report(State& state, Noise& noise, DiffusePart& diffuse, const GridlessOptions& options);

    // This ends the fit. `tracker` may be null.
    SweepFit write(Sample* channel, const Pursuit& pursuit, const Tracker* tracker);

private:
    FrameModel::Common describe_frames(SweepFit& result);
    Rows describe_paths(SweepFit& result, FrameModel::Common common);
    void keep_physical_paths(SweepFit& result, std::vector<FoundPath> described, bool tracked,
                             FrameModel::Common common);
    void describe_remainder(SweepFit& result, Field& field, FrameModel::Common common);

    State& state_;
    Noise& noise_;
    DiffusePart& diffuse_;
    FitQuality quality_;
    std::optional<PhysicalPaths> physical_;
    Synthesizer synthesizer_;
    Matrix shift_;
    std::vector<Angles> angles_;
};

}  // namespace hybridce
