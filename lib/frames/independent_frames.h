// Each frame has a phase and a delay of its own, as on radios that capture beam by beam.
#pragma once

#include "frames/frame_match.h"
#include "frames/frame_model.h"

namespace hybridce {

class IndependentFrames : public FrameModel {
public:
    IndependentFrames(Dictionary& dictionary, const Band& band);

    bool acquire(const Rows& pilots, PathSearch& search, double noise, double threshold) override;
    void follow(const Rows& pilots, PathFit& fit, double noise) override;

private:
    void relate(Paths& paths, const Rows& pilots);
    void locate(const Rows& pilots, double noise);
    double first_delay(const Paths& paths) const;
    void turn(const Rows& pilots);

    Dictionary& dictionary_;
    const Band& band_;
    const Band pure_;  // for delays of either sign
    Atoms atoms_;
    FrameMatch match_;
    Matrix model_;
    // For each frame: its best delay, and its correlation with the model there; 0 if too weak.
    std::vector<double> shifts_;
    std::vector<Complex> peaks_;
};

}  // namespace hybridce
