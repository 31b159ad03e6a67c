#pragma once

#include <string>
#include <utility>

#include "troupe/detail/stage_builder.hpp"
#include "troupe/retry.hpp"

namespace troupe {

// A stage that recovers from a fault. It needs a body for every role of its interaction, or
// `others_idle`, and must meet its own assertions, or the interaction's if it has none. Besides the
// functions below it has `role`, `assertion`, `deadline` and `on`, from detail/stage_builder.hpp.
class Handler : public detail::StageBuilder<Handler, detail::HandlerDeclaration> {
 public:
  // Undoes the run back to its entry before the handler starts. Otherwise it sees the work so far.
  Handler& rollback_first() {
    data_->stage.rollback_first = true;
    return self();
  }

  // Gives an empty body to every role that has none, wherever in the chain it is called.
  Handler& others_idle() {
    data_->stage.others_idle = true;
    return self();
  }

  // In a cluster, lets it run without the roles whose nodes have been lost. Otherwise a loss aborts
  // the run. It cannot be combined with `retry`.
  Handler& with_survivors() {
    data_->stage.with_survivors = true;
    return self();
  }

  // Runs the body again after the handler, which then need not meet the interaction's assertions.
  // Once its retries are used up, or the run has been stopped, the handler is passed over for the
  // next one up the tree.
  Handler& retry(const Retry& policy = {}) {
    data_->stage.retry = policy;
    return self();
  }

 private:
  friend StageBuilder;
  friend Handler handler(std::string name);
  explicit Handler(std::string name) : StageBuilder{std::move(name)} {}
};

[[nodiscard]] inline Handler handler(std::string name) { return Handler{std::move(name)}; }

}  // namespace troupe
