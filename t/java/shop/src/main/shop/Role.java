package shop;

import org.springframework.security.core.GrantedAuthority;

/** What a customer may do. */
public enum Role implements GrantedAuthority {
    ROLE_ADMIN, ROLE_STAFF, ROLE_USER;

    static final String HIERARCHY = "ROLE_ADMIN > ROLE_STAFF\nROLE_STAFF > ROLE_USER";

    @Override
    public String getAuthority() {
        return name();
    }
}
