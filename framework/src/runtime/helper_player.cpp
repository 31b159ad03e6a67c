#include "runtime/helper_player.hpp"

#include "runtime/worker.hpp"

namespace troupe::detail {

HelperPlayer::HelperPlayer(const std::string& name, std::unique_ptr<Task> work) {
  const Fiber* const maker = PlayerState::current().fiber;
  if (maker == nullptr) {
    thread_ = std::jthread{[own = std::move(work)] { own->run(); }};
    return;
  }
  std::unique_ptr<Fiber> fiber = maker->worker->prepare(name, std::move(work), maker->stacks);
  fiber->player->draw_into_reaction();
  maker->worker->schedule(*fiber.release());
}

}  // namespace troupe::detail
