// Two controllers must end on the same firmware version. An update that cannot be reverted at once,
// because a controller hangs, stays in the store and is reverted when the updater next starts.
#include <cerrno>
#include <cstdint>
#include <cstdlib>
#include <filesystem>
#include <iostream>
#include <stdexcept>
#include <string>
#include <system_error>
#include <troupe/store.hpp>
#include <troupe/troupe.hpp>

namespace {

struct BootFailure : std::runtime_error {
  using runtime_error::runtime_error;
};

struct Controller {
  const std::string name;
  int version = 1;
  int unbootable = 0;  // A version that it takes but cannot start.
  bool hangs_on_failure = false;
  bool online = true;

  void flash(const int image) {
    if (!online) throw std::runtime_error{name + " does not answer"};
    version = image;
    if (image != unbootable) return;
    online = !hangs_on_failure;
    throw BootFailure{name + " does not boot"};
  }
};

struct Rack {
  Controller drive{.name = "drive"};
  Controller brake{.name = "brake"};

  Controller& find(const std::string& name) { return name == drive.name ? drive : brake; }
  [[nodiscard]] bool runs(const int version) const {
    return drive.version == version && brake.version == version;
  }
};

enum class Result : std::uint8_t { installed, reverted, unfinished };

class Updater {
 public:
  Updater(const std::filesystem::path& file, Rack& rack) : rack_{rack}, store_{file} {
    store_.attach(installed_);
  }

  [[nodiscard]] int installed() const { return installed_.get(); }
  [[nodiscard]] std::size_t unfinished() const { return store_.unfinished_runs().size(); }
  void recover() { store_.recover(); }

  Result install(const int version) {
    const troupe::Role<Controller> drive{"drive"};
    const troupe::Role<Controller> brake{"brake"};
    const auto flash = [this, version](troupe::Act& act, Controller& controller) {
      act.on_undo(reflash_, controller.name, controller.version);
      controller.flash(version);
      installed_.set(version);
    };
    const troupe::Interaction update = troupe::define("update")
                                           .role(drive, flash)
                                           .role(brake, flash)
                                           .assertion([=](const troupe::Cast& cast) {
                                             return cast[drive].version == cast[brake].version;
                                           })
                                           .build();
    const auto take_part = [&](const troupe::Role<Controller>& role, Controller& controller) {
      try {
        update.play(role, controller);
        return Result::installed;
      } catch (const troupe::Aborted& aborted) {
        if (!aborted.is<BootFailure>()) throw;
        return Result::reverted;
      } catch (const troupe::Failed&) {
        return Result::unfinished;
      }
    };

    Result brake_result{};
    troupe::Runtime runtime{{.threads = 1}};
    auto player = runtime.spawn("brake", [&] { brake_result = take_part(brake, rack_.brake); });
    const Result result = take_part(drive, rack_.drive);
    player.join();
    if (result != brake_result) throw std::logic_error{"the controllers disagree"};
    return result;
  }

 private:
  Rack& rack_;
  troupe::Store store_;
  troupe::Atomic<int> installed_{1, "installed"};
  const troupe::NamedCompensation<std::string, int> reflash_ =
      store_.compensation<std::string, int>(
          "reflash",
          [this](const std::string& name, const int version) { rack_.find(name).flash(version); });
};

class TemporaryFolder {
 public:
  TemporaryFolder() {
    if (mkdtemp(path_.data()) == nullptr)
      throw std::system_error{errno, std::generic_category(), path_};
  }
  ~TemporaryFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;

  [[nodiscard]] std::filesystem::path path() const { return path_; }

 private:
  std::string path_ = std::filesystem::temp_directory_path() / "firmware-XXXXXX";
};

void confirm(const bool condition, const std::string& claim) {
  if (!condition) throw std::runtime_error{"not true: " + claim};
  std::cout << claim << '\n';
}

}  // namespace

int main() {
  try {
    const TemporaryFolder folder;
    const std::filesystem::path file = folder.path() / "firmware.store";
    Rack rack;
    {
      Updater updater{file, rack};
      confirm(updater.install(2) == Result::installed && rack.runs(2), "both run version 2");
      rack.brake.unbootable = 3;
      confirm(updater.install(3) == Result::reverted && rack.runs(2),
              "version 3 does not boot, so both go back to 2");
      rack.brake.hangs_on_failure = true;
      confirm(updater.install(3) == Result::unfinished && rack.drive.version == 2 &&
                  rack.brake.version == 3,
              "the brake hangs on version 3, and cannot go back");
    }
    rack.brake.online = true;
    Updater updater{file, rack};
    confirm(updater.unfinished() == 1 && updater.installed() == 2,
            "after a restart, the store has version 2 and one unfinished update");
    updater.recover();
    confirm(updater.unfinished() == 0 && rack.runs(2), "recovery puts both back on version 2");
    confirm(updater.install(4) == Result::installed && rack.runs(4) && updater.installed() == 4,
            "both run version 4");
    return 0;
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
