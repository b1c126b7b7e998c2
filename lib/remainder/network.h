// The network of python/hybridce/learning/prior.py: a recurrent, residual convolutional network
// with dilated cross-shaped kernels, on the beams of the 1x grid.
//
// A layer mixes each beam's channels with their means over its neighbours along the delay, the
// receiver's axes and the transmitter's. So the same weights serve linear and planar arrays.
#pragma once

#include "remainder/beams.h"

namespace hybridce {

class Network {
public:
    static constexpr int kChannels = 8, kLayers = 3, kPasses = 7, kSteps = 11;
    // Inputs: of a beam, of a line or plane of beams, and of a delay.
    static constexpr int kLocal = 9, kMarginal = 2, kContext = 8;
    // The most beams in training, at one end and in all: learning/fields.py.
    static constexpr int kTrainedLine = 64, kTrainedPlane = 1024;
    enum Output { level, sharpness, inertia, error, kOutputs };

    // `weights` holds the tensors of PriorNetwork, in the order of their definition.
    Network(const std::vector<float>& weights, const Beams& beams);

    // A GAMP step's output damping, and its input damping for random and for orthogonal beams.
    const float* step(int number) const { return steps_[number]; }

    // For each delay in turn, a pass writes the kLocal rows of inputs() and enters them. Then it
    // runs. Unless it is the `first`, it also takes in the channels of the last pass.
    const RealMatrix& inputs() const { return inputs_; }
    void enter(int delay, bool first);
    // `total` and `known` are (delays, beams), and `context` is (delays, kContext).
    void run(int pass, const RealMatrix& total, const RealMatrix& known, const RealMatrix& context);
    // (kOutputs, beams). The padding holds stray values.
    const RealMatrix& outputs(int pass, int delay);

private:
    // One along which there are several beams.
    struct Axis {
        int end, beams, stride;
        std::vector<int> places;  // of each beam along it
    };

    void sum_marginals(const RealMatrix& total, const RealMatrix& known);
    void add_marginals(int pass, int delay, const float* context);
    void activate(int delay);
    const RealMatrix& active(int delay) const;
    void apply_layer(int layer, int delay);

    const int rx_, tx_, count_, width_;
    int delays_ = 0;
    std::vector<Axis> axes_;
    // The weights are transposed: (inputs, outputs).
    RealMatrix entry_, memory_, layers_[kLayers], exit_;
    RealMatrix pass_biases_, biases_, exit_biases_, steps_;
    // Rows are channels, and columns beams.
    RealMatrix inputs_, marginals_, outputs_, zeros_;
    std::vector<RealMatrix> hidden_;  // for each delay
    std::vector<RealMatrix> active_;  // after the ReLU: a ring of the delays that a layer reaches
    RealMatrix by_tx_, by_rx_, by_delay_;  // the marginal inputs of lines and planes of beams
};

}  // namespace hybridce
