#include "backends/git/local/ref_lock.hpp"

#include <cerrno>

#include "support/os/file_locks.hpp"
#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {

RefLock::RefLock(const std::string& root, const std::string& name, const Sharing& sharing,
                 const Deadline& deadline)
    : target_(concat(root, '/', name)), path_(target_ + ".lock") {
  using namespace std::chrono_literals;
  int vanished = 0;
  for (std::chrono::nanoseconds wait = 100us; !(file_ = create_lock_file(path_, sharing));) {
    if (errno == ENOTDIR) {
      throw Rejected(
          concat("cannot create ", name, " in ", root,
                 ": another ref has the name of one of its folders; choose another name"));
    }
    // `git pack-refs` removes the ref folders that it empties, so the lock's folders may have to be
    // created more than once.
    if (errno == ENOENT && ++vanished < 100) {
      for (auto end = name.find('/'); end != std::string::npos; end = name.find('/', end + 1)) {
        const auto folder = concat(root, '/', name.substr(0, end));
        if (!make_folder(folder, sharing) && errno != ENOENT && errno != ENOTDIR) {
          throw_file_error("create", folder);
        }
      }
      continue;
    }
    if (errno != EEXIST) throw_file_error("create", path_);
    if (remove_stale_lock_file(path_, 1min)) continue;
    if (deadline.over()) deadline.give_up(concat("another process to release ", path_));
    pause(std::min(wait, deadline.left()), deadline.stop);
    wait = std::min<std::chrono::nanoseconds>(wait * 2, 10ms);
  }
}

RefLock::~RefLock() {
  if (file_ && is_file_at(file_, path_)) remove_file(path_);
}

void RefLock::commit(std::string_view content) {
  write_all(file_, content, path_);
  // The lock file needs fsync, not fdatasync, which may omit the link count that changed when the
  // file was given its name.
  sync_file(file_, path_);
  if (!is_file_at(file_, path_)) {
    throw Unavailable(concat(path_, " was removed while it was held; try again"));
  }
  if (!rename_path(path_, target_)) {
    if (errno != EISDIR) throw_file_error("replace", target_);
    throw Rejected(
        concat("cannot create ", target_, ": it is a folder of other refs; choose another name"));
  }
  file_ = Descriptor();
}

}  // namespace tandem::detail
