#pragma once

namespace troupe::detail {

// An intrusive list. Public classes embed it and public headers include no Boost, which is why this
// is not Boost.Intrusive. An element derives from one ListLink<Tag> for each list it can be in.
template <class Tag = void>
class ListLink {
 public:
  ListLink() noexcept = default;
  ~ListLink() = default;
  ListLink(const ListLink&) = delete;
  ListLink& operator=(const ListLink&) = delete;

 private:
  template <class, class>
  friend class List;
  ListLink* previous_ = nullptr;
  ListLink* next_ = nullptr;
};

template <class T, class Tag = void>
class List {
  using Link = ListLink<Tag>;

 public:
  class Iterator {
   public:
    explicit Iterator(Link* link) noexcept : link_{link} {}
    T& operator*() const noexcept { return *static_cast<T*>(link_); }
    Iterator& operator++() noexcept {
      link_ = link_->next_;
      return *this;
    }
    bool operator==(const Iterator&) const noexcept = default;

   private:
    Link* link_;
  };

  List() noexcept = default;
  ~List() = default;
  List(const List&) = delete;
  List& operator=(const List&) = delete;

  [[nodiscard]] Iterator begin() const noexcept { return Iterator{first_}; }
  [[nodiscard]] Iterator end() const noexcept { return Iterator{nullptr}; }
  [[nodiscard]] bool empty() const noexcept { return first_ == nullptr; }

  // These four return null past either end.
  [[nodiscard]] T* front() const noexcept { return static_cast<T*>(first_); }
  [[nodiscard]] T* back() const noexcept { return static_cast<T*>(last_); }
  [[nodiscard]] static T* after(const Link& link) noexcept { return static_cast<T*>(link.next_); }
  [[nodiscard]] static T* before(const Link& link) noexcept {
    return static_cast<T*>(link.previous_);
  }

  // `link` must be in this list or in none.
  [[nodiscard]] bool contains(const Link& link) const noexcept {
    return link.previous_ != nullptr || first_ == &link;
  }

  // A null `position` is the end.
  void insert_before(Link* position, Link& link) noexcept {
    link.next_ = position;
    link.previous_ = position != nullptr ? position->previous_ : last_;
    (link.previous_ != nullptr ? link.previous_->next_ : first_) = &link;
    (position != nullptr ? position->previous_ : last_) = &link;
  }
  void push_back(Link& link) noexcept { insert_before(nullptr, link); }
  void push_front(Link& link) noexcept { insert_before(first_, link); }

  void erase(Link& link) noexcept {
    (link.previous_ != nullptr ? link.previous_->next_ : first_) = link.next_;
    (link.next_ != nullptr ? link.next_->previous_ : last_) = link.previous_;
    link.previous_ = nullptr;
    link.next_ = nullptr;
  }

  // Returns null if the list is empty.
  T* pop_front() noexcept {
    T* const element = front();
    if (element != nullptr) erase(*first_);
    return element;
  }

 private:
  Link* first_ = nullptr;
  Link* last_ = nullptr;
};

}  // namespace troupe::detail
